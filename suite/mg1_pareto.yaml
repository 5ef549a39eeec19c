# M/G/1 with Pareto service times that have no third moment.
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: 0.5}}
  serve: {in: Q, delay: {dist: pareto, shape: 2.5, mean: 1}}
measures:
  L: {mean: Q}
