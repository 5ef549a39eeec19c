# Three lines in parallel. In a storm they fail a hundred times as often, and none is repaired.
places: {Up: 3, Down: 0, Calm: 1, Storm: 0}
transitions:
  begin: {in: Calm, out: Storm, delay: {dist: exponential, mean: 200}}
  end: {in: Storm, out: Calm, delay: {dist: exponential, mean: 2}}
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, rate: 1e-5 + 1e-3 * Storm}}
  repair: {in: Down, out: Up, inhibit: Storm, delay: {dist: exponential, mean: 8}}
measures:
  U: {probability: Up == 0}
  mttf: {first_passage: Up == 0}
  R: {reach: Up == 0, within: 8760}
