# Two cells, each of which divides after an exponential time.
places: {Cells: 2}
transitions:
  divide: {in: Cells, out: {Cells: 2}, servers: infinite, delay: {dist: exponential, rate: 0.5}}
measures:
  size: {mean: Cells, at: [1, 2, 4]}
