# A population of immigrants that starts empty, and takes some hundred thousand events to reach its level.
places: {X: 0}
transitions:
  immigrate: {out: X, delay: {dist: exponential, rate: 30000}}
  die: {in: X, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  size: {mean: X}
