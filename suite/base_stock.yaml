# Five spare parts, each reordered when it is used. Demand that finds none is lost.
places: {Stock: 5, Ordered: 0}
transitions:
  use: {in: Stock, out: Ordered, delay: {dist: exponential, rate: 1}}
  deliver: {in: Ordered, out: Stock, servers: infinite, delay: {dist: gamma, mean: 3, cv: 0.4}}
measures:
  empty: {probability: Stock == 0}
  stock: {mean: Stock}
