# A ward with a bed for everyone, whose admissions follow the hour of the day.
schedules:
  demand: {period: 24, values: {0: 2, 8: 20, 17: 6}}
places: {Busy: 0}
transitions:
  come: {out: Busy, delay: {dist: exponential, rate: demand}}
  go: {in: Busy, servers: infinite, delay: {dist: lognormal, mean: 2, cv: 1}}
measures:
  busy: {mean: Busy, at: {to: 40, points: 21}}
  crowded: {probability: Busy > 50, at: 40}
  average: {mean: Busy}
