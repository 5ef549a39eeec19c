# A pair that is down during each failover, and, far more rarely but for longer, when both units have failed.
params: {failure_rate: 1.0e-4}
places: {Up: 2, Down: 0, Switching: 0}
transitions:
  fail:
    in: Up
    out: {Down: 1, Switching: Up - 1}
    inhibit: Switching
    delay: {dist: exponential, rate: failure_rate}
  failover: {in: Switching, delay: {dist: deterministic, value: 0.01}}
  repair: {in: Down, out: Up, inhibit: Switching, delay: {dist: exponential, rate: 0.25}}
measures:
  down: {probability: Up == 0 or Switching > 0}
