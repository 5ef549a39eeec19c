# A machine whose repairs have a mean, but no variance.
places: {Up: 1, Down: 0}
transitions:
  fail: {in: Up, out: Down, delay: {dist: exponential, mean: 10}}
  mend: {in: Down, out: Up, delay: {dist: pareto, shape: 1.3, mean: 1}}
measures:
  down: {probability: Down}
