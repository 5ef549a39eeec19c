# Nine units of three kinds share one crew. The system is down while three have failed.
params: {lam: 1e-5, T: 1000}
places: {A: 3, B: 3, C: 3, DA: 0, DB: 0, DC: 0, RA: 0, RB: 0, RC: 0, Crew: 1}
transitions:
  fa: {in: A, out: DA, servers: infinite, delay: {dist: exponential, rate: lam}}
  fb: {in: B, out: DB, servers: infinite, delay: {dist: exponential, rate: lam}}
  fc: {in: C, out: DC, servers: infinite, delay: {dist: exponential, rate: lam}}
  sa: {in: [DA, Crew], out: RA, priority: 3}
  sb: {in: [DB, Crew], out: RB, priority: 2}
  sc: {in: [DC, Crew], out: RC, priority: 1}
  ra: {in: RA, out: [A, Crew], delay: {dist: lognormal, mean: 1, cv: 0.5}}
  rb: {in: RB, out: [B, Crew], delay: {dist: uniform, low: 0.5, high: 1.5}}
  rc: {in: RC, out: [C, Crew], delay: {dist: deterministic, value: 1}}
measures:
  unavailability: {probability: A + B + C <= 6}
  unreliability: {reach: A + B + C <= 6, within: T}
  mttf: {first_passage: A + B + C <= 6}
