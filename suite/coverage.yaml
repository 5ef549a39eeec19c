# Four units and one crew. One failure in a million is not covered, and crashes the system.
places: {Up: 4, Down: 0, Crash: 0}
transitions:
  fail: {in: Up, out: Down, inhibit: Crash, servers: infinite, delay: {dist: exponential, rate: 1e-4}, outcomes: [{weight: 0.999999}, {out: Crash, weight: 0.000001}]}
  repair: {in: Down, out: Up, inhibit: Crash, delay: {dist: exponential, rate: 0.25}}
  reboot: {in: Crash, delay: {dist: exponential, rate: 2}}
measures:
  U: {probability: Down >= 3 or Crash}
  mttf: {first_passage: Down >= 3 or Crash}
  R: {reach: Down >= 3 or Crash, within: 1000}
