# Three units in parallel, each with its own crew: an availability very near 1, and the downtime that follows from it.
places: {Up: 3, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, mean: 10000}}
  repair: {in: Down, out: Up, servers: infinite, delay: {dist: lognormal, mean: 8, cv: 0.5}}
measures:
  A: {probability: Up >= 1}
  minutes_down: {formula: 525600 * (1 - A)}
