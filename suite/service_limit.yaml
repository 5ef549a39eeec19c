# An M/D/1 queue whose cost jumps if it holds more than 0.74 jobs on average. It holds 0.75.
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: 0.5}}
  serve: {in: Q, delay: {dist: deterministic, value: 1}}
measures:
  L: {mean: Q}
  cost: {formula: 10 + 1000 * (L > 0.74)}
