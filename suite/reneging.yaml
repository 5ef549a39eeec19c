# Customers are served in order, and whoever has waited for 2 leaves.
places: {Wait: 0, Free: 1, Busy: 0}
transitions:
  arrive: {out: Wait, delay: {dist: exponential, rate: 1.2}}
  start: {in: [Wait, Free], out: Busy}
  finish: {in: Busy, out: Free, delay: {dist: exponential, rate: 1}}
  give_up: {in: Wait, servers: infinite, cancels: oldest, delay: {dist: deterministic, value: 2}}
measures:
  lost: {throughput: give_up}
