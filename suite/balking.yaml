# A customer who finds n others joins them with probability 1 / (n + 1).
places: {Jobs: 0}
transitions:
  join: {out: Jobs, delay: {dist: exponential, rate: 2 / (Jobs + 1)}}
  serve: {in: Jobs, delay: {dist: exponential, rate: 1}}
measures:
  length: {mean: Jobs}
  joined: {throughput: join}
