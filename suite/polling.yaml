# One server visits four queues in turn, and empties each.
params: {N: 4}
places:
  Q(i): {for: i in range(N)}
  At(i): {for: i in range(N), tokens: i == 0}
  Walk(i): {for: i in range(N)}
transitions:
  arrive(i): {for: i in range(N), out: Q(i), delay: {dist: exponential, rate: 0.15}}
  serve(i): {for: i in range(N), in: [Q(i), At(i)], out: At(i), delay: {dist: deterministic, value: 1}}
  leave(i): {for: i in range(N), in: At(i), inhibit: Q(i), out: Walk(i)}
  walk(i): {for: i in range(N), in: Walk(i), out: At((i + 1) % N), delay: {dist: deterministic, value: 0.5}}
measures:
  L: {mean: Q}
