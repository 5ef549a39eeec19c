# M/M/1/8 under overload.
places: {Jobs: 0}
transitions:
  arrive: {out: Jobs, inhibit: {Jobs: 8}, delay: {dist: exponential, rate: 1.1}}
  serve: {in: Jobs, delay: {dist: exponential, rate: 1}}
measures:
  length: {mean: Jobs}
  full: {probability: Jobs == 8}
