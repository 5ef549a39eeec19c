# A finite queue with heavy-tailed service, asked for a curve, a total and a formula.
params: {load: 0.8, cv: 2, capacity: 40}
places: {Jobs: 0}
transitions:
  arrive: {out: Jobs, guard: Jobs < capacity, delay: {dist: exponential, rate: load}}
  serve: {in: Jobs, delay: {dist: lognormal, mean: 1, cv: cv}}
measures:
  filling: {mean: Jobs, at: [2, 10, 50]}
  cost: {reward: Jobs, firings: {arrive: 2 * (Jobs > 3)}, total: 50}
  length: {mean: Jobs}
  served: {throughput: serve}
  stay: {formula: length / served}
