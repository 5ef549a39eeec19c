# Three units and one crew. The system is lost when two more fail during a repair, which is then most often a long
# one.
places: {Up: 3, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, rate: 1.0e-5}}
  repair: {in: Down, out: Up, delay: {dist: lognormal, mean: 1, cv: 2}}
measures:
  mttf: {first_passage: Up == 0}
