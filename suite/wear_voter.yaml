# Two of three units that wear out, each with a crew of its own: three general clocks at once.
places: {Up: 3, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: weibull, shape: 2, scale: 1000}}
  repair: {in: Down, out: Up, servers: infinite, delay: {dist: lognormal, mean: 24, cv: 0.8}}
measures:
  down: {probability: Up < 2, at: [250, 1000, 3000]}
