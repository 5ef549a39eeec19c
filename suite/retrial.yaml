# One line and no waiting room. Callers who find it busy try again later.
places: {Orbit: 0, Busy: 0}
transitions:
  call: {delay: {dist: exponential, rate: 0.5}, outcomes: [{out: Busy, guard: Busy == 0}, {out: Orbit, guard: Busy == 1}]}
  retry: {in: Orbit, out: Busy, inhibit: Busy, servers: infinite, delay: {dist: exponential, rate: 0.8}}
  finish: {in: Busy, delay: {dist: exponential, rate: 1}}
measures:
  orbit: {mean: Orbit}
  busy: {probability: Busy == 1}
