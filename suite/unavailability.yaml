# Three units in parallel, each with its own crew: how often all are down, and for how long.
places: {Up: 3, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, mean: 10000}}
  repair: {in: Down, out: Up, servers: infinite, delay: {dist: lognormal, mean: 8, cv: 0.5}}
measures:
  U: {probability: Up == 0}
  outages: {reward: 0, firings: {fail: Up == 1}}
  outage_length: {formula: U / outages}
