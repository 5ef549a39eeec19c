# A unit that is seldom down, and a timer for its service. Both at once are very rare.
places: {Up: 1, Down: 0, Serviced: 0}
transitions:
  fail: {in: Up, out: Down, delay: {dist: exponential, rate: 1e-6}}
  mend: {in: Down, out: Up, delay: {dist: exponential, rate: 1}}
  begin: {out: Serviced, inhibit: Serviced, delay: {dist: deterministic, value: 1e7}}
  end: {in: Serviced, delay: {dist: exponential, rate: 1}}
measures:
  both: {probability: Down and Serviced}
