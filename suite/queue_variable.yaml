# A finite queue with heavy-tailed service.
params: {load: 0.5, cv: 3, capacity: 40}
places: {Jobs: 0}
transitions:
  arrive: {out: Jobs, guard: Jobs < capacity, delay: {dist: exponential, rate: load}}
  serve: {in: Jobs, delay: {dist: lognormal, mean: 1, cv: cv}}
measures:
  length: {mean: Jobs}
