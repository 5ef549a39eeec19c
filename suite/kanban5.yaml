# The kanban system of Ciardo and Tilgner (1996), with five cards in each cell: 2,546,432 markings.
params: {N: 5}
places: {K1: N, M1: 0, B1: 0, O1: 0, K2: N, M2: 0, B2: 0, O2: 0, K3: N, M3: 0, B3: 0, O3: 0, K4: N, M4: 0, B4: 0, O4: 0}
transitions:
  enter: {in: K1, out: M1, delay: {dist: exponential, rate: 1}}
  fork: {in: [O1, K2, K3], out: [K1, M2, M3], delay: {dist: exponential, rate: 0.4}}
  join: {in: [O2, O3, K4], out: [K2, K3, M4], delay: {dist: exponential, rate: 0.5}}
  leave: {in: O4, out: K4, delay: {dist: exponential, rate: 0.9}}
  redo1: {in: M1, out: B1, delay: {dist: exponential, rate: 0.36}}
  pass1: {in: M1, out: O1, delay: {dist: exponential, rate: 0.84}}
  back1: {in: B1, out: M1, delay: {dist: exponential, rate: 0.3}}
  redo2: {in: M2, out: B2, delay: {dist: exponential, rate: 0.42}}
  pass2: {in: M2, out: O2, delay: {dist: exponential, rate: 0.98}}
  back2: {in: B2, out: M2, delay: {dist: exponential, rate: 0.3}}
  redo3: {in: M3, out: B3, delay: {dist: exponential, rate: 0.39}}
  pass3: {in: M3, out: O3, delay: {dist: exponential, rate: 0.91}}
  back3: {in: B3, out: M3, delay: {dist: exponential, rate: 0.3}}
  redo4: {in: M4, out: B4, delay: {dist: exponential, rate: 0.33}}
  pass4: {in: M4, out: O4, delay: {dist: exponential, rate: 0.77}}
  back4: {in: B4, out: M4, delay: {dist: exponential, rate: 0.3}}
measures:
  throughput: {throughput: enter}
