# A queue with a server for each job, whose days and nights have random lengths, far longer than a service.
places: {Q: 0, Day: 0}
transitions:
  dawn: {out: Day, inhibit: Day, delay: {dist: uniform, low: 4500, high: 5500}}
  dusk: {in: Day, delay: {dist: uniform, low: 4500, high: 5500}}
  arrive: {out: Q, delay: {dist: exponential, rate: 1.2 if Day else 1}}
  serve: {in: Q, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  L: {mean: Q}
