# M/G/1 whose server leaves for a fixed time whenever it finds no job.
places: {Jobs: 0, Here: 0, Away: 1}
transitions:
  arrive: {out: Jobs, delay: {dist: exponential, rate: 0.5}}
  serve: {in: [Jobs, Here], out: Here, delay: {dist: uniform, low: 0.5, high: 1.5}}
  leave: {in: Here, inhibit: Jobs, out: Away}
  return: {in: Away, out: Here, delay: {dist: deterministic, value: 2}}
measures:
  length: {mean: Jobs}
