# Three units in parallel that wear and are never repaired.
places: {Up: 3}
transitions:
  fail: {in: Up, servers: infinite, delay: {dist: weibull, shape: 2, scale: 10000}}
measures:
  lost: {reach: Up == 0, within: [100, 250, 500]}
