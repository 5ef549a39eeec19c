# M/G/infinity whose demand rises once, after a long time.
schedules:
  load: {values: {0: 30, 43800: 50}}
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: load}}
  serve: {in: Q, servers: infinite, delay: {dist: uniform, low: 0.1, high: 0.3}}
measures:
  L: {mean: Q}
