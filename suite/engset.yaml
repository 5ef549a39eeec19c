# Ten subscribers share four lines. A call that finds none is lost.
places: {Idle: 10, Busy: 0}
transitions:
  call: {in: Idle, out: Busy, inhibit: {Busy: 4}, servers: infinite, delay: {dist: exponential, rate: 0.25}}
  end: {in: Busy, out: Idle, servers: infinite, delay: {dist: weibull, shape: 1.5, mean: 1}}
measures:
  all_busy: {probability: Busy == 4}
  busy: {mean: Busy}
