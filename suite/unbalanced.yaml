# Two ways to fail that are about equally likely: four quick failures in a row, or two that are far rarer.
places: {A: 4, DA: 0, B: 2, DB: 0}
transitions:
  fa: {in: A, out: DA, servers: infinite, delay: {dist: exponential, rate: 0.01}}
  ra: {in: DA, out: A, servers: infinite, delay: {dist: deterministic, value: 1}}
  fb: {in: B, out: DB, servers: infinite, delay: {dist: exponential, rate: 1.0e-05}}
  rb: {in: DB, out: B, servers: infinite, delay: {dist: deterministic, value: 10}}
measures:
  U: {probability: A == 0 or B == 0}
