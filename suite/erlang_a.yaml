# Five agents, and callers whose patience is exponential.
places: {Wait: 0, Free: 5, Busy: 0}
transitions:
  call: {out: Wait, delay: {dist: exponential, rate: 5}}
  answer: {in: [Wait, Free], out: Busy}
  finish: {in: Busy, out: Free, servers: infinite, delay: {dist: exponential, rate: 1}}
  abandon: {in: Wait, servers: infinite, delay: {dist: exponential, rate: 0.5}}
measures:
  waiting: {mean: Wait}
  abandoned: {throughput: abandon}
