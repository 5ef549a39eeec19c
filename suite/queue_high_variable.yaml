# A lightly loaded queue that fills only during one very long service.
params: {load: 0.2, cv: 2, capacity: 80, level: 80}
places: {Jobs: 0}
transitions:
  arrive: {out: Jobs, guard: Jobs < capacity, delay: {dist: exponential, rate: load}}
  serve: {in: Jobs, delay: {dist: lognormal, mean: 1, cv: cv}}
measures:
  high: {probability: Jobs >= level}
