# Five philosophers, each of whom takes both forks at once.
params: {N: 5}
places:
  Fork(i): {for: i in range(N), tokens: 1}
  Eating(i): {for: i in range(N)}
transitions:
  take(i): {for: i in range(N), in: [Fork(i), Fork((i + 1) % N)], out: Eating(i), delay: {dist: exponential, rate: 0.5}}
  put(i): {for: i in range(N), in: Eating(i), out: [Fork(i), Fork((i + 1) % N)], delay: {dist: exponential, rate: 1}}
measures:
  eating: {mean: Eating}
