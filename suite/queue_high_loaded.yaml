# A loaded queue with nearly constant service, which is seldom long.
params: {load: 0.85, cv: 0.2, capacity: 40, level: 28}
places: {Jobs: 0}
transitions:
  arrive: {out: Jobs, guard: Jobs < capacity, delay: {dist: exponential, rate: load}}
  serve: {in: Jobs, delay: {dist: lognormal, mean: 1, cv: cv}}
measures:
  high: {probability: Jobs >= level}
