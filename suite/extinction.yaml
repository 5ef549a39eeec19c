# A population that either dies out or grows for ever.
places: {X: 3}
transitions:
  birth: {in: X, out: {X: 2}, servers: infinite, delay: {dist: exponential, rate: 1.5}}
  death: {in: X, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  dies_out: {reach: X == 0}
