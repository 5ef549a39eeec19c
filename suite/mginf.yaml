# M/G/infinity with lognormal service.
places: {Busy: 0}
transitions:
  arrive: {out: Busy, delay: {dist: exponential, rate: 2}}
  leave: {in: Busy, servers: infinite, delay: {dist: lognormal, mean: 3, cv: 1.5}}
measures:
  busy: {mean: Busy}
  over12: {probability: Busy > 12}
