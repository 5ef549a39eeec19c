# Nine units of three kinds, each with a crew of its own. The system is down while three have failed.
params: {lam: 1e-5}
places: {A: 3, B: 3, C: 3, DA: 0, DB: 0, DC: 0}
transitions:
  fa: {in: A, out: DA, servers: infinite, delay: {dist: exponential, rate: lam}}
  fb: {in: B, out: DB, servers: infinite, delay: {dist: exponential, rate: lam}}
  fc: {in: C, out: DC, servers: infinite, delay: {dist: exponential, rate: lam}}
  ra: {in: DA, out: A, servers: infinite, delay: {dist: lognormal, mean: 1, cv: 0.5}}
  rb: {in: DB, out: B, servers: infinite, delay: {dist: uniform, low: 0.5, high: 1.5}}
  rc: {in: DC, out: C, servers: infinite, delay: {dist: deterministic, value: 1}}
measures:
  unavailability: {probability: DA + DB + DC >= 3}
