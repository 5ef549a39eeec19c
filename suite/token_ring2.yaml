# The token ring of Prisgrove and Shedler (1985), with two ports and packets of one length.
params: {N: 2, hop: 0.1, mean_interarrival: 4}
places:
  Packet(i): {for: i in range(N)}
  Empty(i): {for: i in range(N), tokens: 1}
  Sending(i): {for: i in range(N)}
  Token(i): {for: i in range(N), tokens: i == N - 1}
transitions:
  arrive(i): {for: i in range(N), in: Empty(i), out: Packet(i), delay: {dist: exponential, mean: mean_interarrival}}
  finish(i):
    for: i in range(N)
    in: [Packet(i), Sending(i)]
    out: [Empty(i), Token(i)]
    delay: {dist: deterministic, value: 1}
  observe(i):
    for: i in range(N)
    in: Token((i - 1) % N)
    delay: {dist: deterministic, value: hop}
    outcomes:
      - {out: Sending(i), guard: Packet(i)}
      - {out: Token(i), guard: Empty(i)}
measures:
  access_time: {passage: {start: arrive(0), stop: {transition: observe(0), after: Sending(0)}}}
  throughput: {probability: Sending > 0}
