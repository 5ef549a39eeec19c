# M/M/infinity with a mean of 1,000 jobs, which starts empty.
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: 1000}}
  serve: {in: Q, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  L: {mean: Q}
