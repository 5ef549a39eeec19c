# A shelf is filled up to ten items once a week.
places: {Stock: 10}
transitions:
  sell: {in: Stock, delay: {dist: exponential, rate: 1.5}}
  refill: {out: {Stock: 10 - Stock}, delay: {dist: deterministic, value: 7}}
measures:
  stock: {mean: Stock}
  sales: {throughput: sell}
