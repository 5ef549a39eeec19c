# A stock with backorders. When its position falls to r, q more are ordered.
params: {r: 12, q: 20}
places: {Stock: r + q, Back: 0, Orders: 0}
transitions:
  demand: {out: Back, delay: {dist: exponential, rate: 4}}
  fill: {in: [Back, Stock], priority: 2}
  order: {guard: Stock - Back + q * Orders <= r, out: Orders}
  deliver: {in: Orders, out: {Stock: q}, servers: infinite, delay: {dist: deterministic, value: 2.5}}
measures:
  backorders: {mean: Back}
  stock: {mean: Stock}
