# The hours in their first year for which three units, each with its own crew, are all down.
places: {Up: 3, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, mean: 10000}}
  repair: {in: Down, out: Up, servers: infinite, delay: {dist: lognormal, mean: 8, cv: 0.5}}
measures:
  hours: {probability: Up == 0, total: 8760}
