# Three stations in a row. A station stops while the next is full.
params: {N: 3, room: 4}
places:
  Wait(i): {for: i in range(N), tokens: 0}
transitions:
  arrive: {out: Wait(0), inhibit: {Wait(0): room}, delay: {dist: exponential, rate: 0.9}}
  move(i):
    for: i in range(N - 1)
    in: Wait(i)
    out: Wait(i + 1)
    guard: Wait(i + 1) < room
    delay: {dist: exponential, rate: 1}
  leave: {in: Wait(N - 1), delay: {dist: exponential, rate: 1}}
measures:
  wip: {mean: sum(Wait(i) for i in range(N))}
  rate: {throughput: leave}
  cycle_time: {formula: wip / rate}
