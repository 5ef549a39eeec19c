# D/M/1: appointments at fixed intervals, and exponential service.
places: {Jobs: 0}
transitions:
  arrive: {out: Jobs, delay: {dist: deterministic, value: 1.5}}
  serve: {in: Jobs, delay: {dist: exponential, rate: 1}}
measures:
  length: {mean: Jobs}
  stay: {passage: {through: Jobs}}
