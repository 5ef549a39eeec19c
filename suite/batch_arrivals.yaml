# Jobs come in threes, and are served one by one.
places: {Jobs: 0}
transitions:
  arrive: {out: {Jobs: 3}, delay: {dist: exponential, rate: 0.2}}
  serve: {in: Jobs, delay: {dist: exponential, rate: 1}}
measures:
  length: {mean: Jobs}
