# One machine in fifty is built with a flaw, for good, and then takes fifty times as long to mend.
places: {New: 1, Flawed: 0, Up: 0, Down: 0}
transitions:
  build: {in: New, out: Up, outcomes: [{weight: 49}, {out: Flawed}]}
  fail: {in: Up, out: Down, delay: {dist: exponential, mean: 100}}
  mend: {in: Down, out: Up, delay: {dist: exponential, mean: 50 if Flawed else 1}}
measures:
  down: {probability: Down}
