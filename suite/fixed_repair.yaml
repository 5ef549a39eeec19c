# One unit with a fixed repair time: its curve has kinks at multiples of 2.
places: {Up: 1, Down: 0}
transitions:
  fail: {in: Up, out: Down, delay: {dist: exponential, rate: 0.1}}
  repair: {in: Down, out: Up, delay: {dist: deterministic, value: 2}}
measures:
  up: {probability: Up > 0, at: [1, 3, 10]}
