# Calls of a second each that never wait, three times as many by day as by night.
schedules:
  load: {period: 86400, values: {0: 1, 43200: 3}}
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: load}}
  serve: {in: Q, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  L: {mean: Q}
