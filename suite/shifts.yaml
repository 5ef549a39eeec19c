# Calls whose rate follows the hour of the day; none has to wait.
schedules:
  demand: {period: 24, values: {0: 2, 8: 20, 17: 6}}
places: {Busy: 0}
transitions:
  call: {out: Busy, guard: Busy < 200, delay: {dist: exponential, rate: demand}}
  finish: {in: Busy, servers: infinite, delay: {dist: exponential, rate: 0.5}}
measures:
  busy: {mean: Busy, at: [8, 9, 18, 25]}
