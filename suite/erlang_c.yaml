# The wait in a call center, M/M/105 with an offered load of 100.
places: {Wait: 0, Free: 105, Busy: 0}
transitions:
  arrive: {out: Wait, delay: {dist: exponential, rate: 20}}
  start: {in: [Wait, Free], out: Busy}
  serve: {in: Busy, out: Free, servers: infinite, delay: {dist: exponential, mean: 5}}
measures:
  W: {passage: {through: Wait}, cdf: [0.5]}
