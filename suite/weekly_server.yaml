# M/M/1, in seconds, with a heavy load on weekdays and a light one at weekends.
schedules:
  load: {period: 604800, values: {0: 8, 432000: 2}}
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: exponential, rate: load}}
  serve: {in: Q, delay: {dist: exponential, rate: 10}}
measures:
  L: {mean: Q}
