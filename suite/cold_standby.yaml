# A unit with a cold spare, and one crew whose repairs take a fixed time.
places: {Up: 2, Down: 0}
transitions:
  fail: {in: Up, out: Down, delay: {dist: exponential, rate: 0.1}}
  repair: {in: Down, out: Up, delay: {dist: deterministic, value: 4}}
measures:
  mttf: {first_passage: Up == 0}
  up: {probability: Up > 0}
