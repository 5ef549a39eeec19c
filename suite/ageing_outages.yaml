# Four units that wear, each with its own crew. An outage begins when only one is left.
places: {Up: 4, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: weibull, shape: 2, mean: 50000}}
  mend: {in: Down, out: Up, servers: infinite, delay: {dist: lognormal, mean: 8, cv: 0.5}}
measures:
  outages: {reward: 0, firings: {fail: Up == 2}}
