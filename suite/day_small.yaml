# Calls of a second each that never wait, a tenth more in the last quarter of the day.
schedules:
  load: {period: 86400, values: {0: 2, 64800: 2.2}}
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: load}}
  serve: {in: Q, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  L: {mean: Q}
