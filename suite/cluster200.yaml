# A cluster of 200 machines, repaired independently, that can spare ten.
places: {Up: 200, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, mean: 4000}}
  repair: {in: Down, out: Up, servers: infinite, delay: {dist: lognormal, mean: 24, cv: 1}}
measures:
  U: {probability: Down > 10}
