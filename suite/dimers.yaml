# Thirty molecules pair up and part again, by mass action.
places: {Single: 30, Pairs: 0}
transitions:
  bind: {in: {Single: 2}, out: Pairs, delay: {dist: exponential, rate: 0.02 * Single * (Single - 1)}}
  part: {in: Pairs, out: {Single: 2}, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  pairs: {mean: Pairs}
