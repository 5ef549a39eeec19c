# A finite queue with lognormal service, near saturation.
params: {load: 0.97, cv: 1, capacity: 40}
places: {Jobs: 0}
transitions:
  arrive: {out: Jobs, guard: Jobs < capacity, delay: {dist: exponential, rate: load}}
  serve: {in: Jobs, delay: {dist: lognormal, mean: 1, cv: cv}}
measures:
  length: {mean: Jobs}
