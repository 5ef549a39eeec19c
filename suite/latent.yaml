# A pair of units whose monitor can fail unnoticed. A single failure then waits for a second.
places: {Up: 2, Down: 0, Mon: 1, Blind: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, rate: 1e-5}}
  repair: {in: Down, out: Up, guard: Mon or Up == 0, delay: {dist: exponential, rate: 0.5}}
  mon_fail: {in: Mon, out: Blind, delay: {dist: exponential, rate: 1e-8}}
  overhaul: {in: Blind, out: Mon, delay: {dist: exponential, rate: 2e-5}}
measures:
  U: {probability: Up == 0}
  mttf: {first_passage: Up == 0}
  R: {reach: Up == 0, within: 175200}
