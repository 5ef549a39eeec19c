# A mission that needs two of four units, which wear and are not repaired.
places: {Up: 4, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: weibull, shape: 1.5, scale: 20000}}
measures:
  lost: {reach: Down >= 3, within: 1000}
