# M/M/1 at load 0.8.
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: 0.8}}
  serve: {in: Q, delay: {dist: exponential, rate: 1}}
measures:
  L: {mean: Q}
  T: {passage: {through: Q}, quantiles: [0.5, 0.99]}
