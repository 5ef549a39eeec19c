# The wait in M/D/1, which is zero for most jobs.
places: {Wait: 0, Idle: 1, Busy: 0}
transitions:
  arrive: {out: Wait, delay: {dist: exponential, rate: 0.4}}
  start: {in: [Wait, Idle], out: Busy}
  serve: {in: Busy, out: Idle, delay: {dist: deterministic, value: 1}}
measures:
  W: {passage: {through: Wait}, quantiles: [0.5, 0.95], cdf: [0]}
