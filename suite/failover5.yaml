# A failover of five steps, which must end before a deadline and very seldom does not start.
params: {K: 5}
places:
  Up: 1
  Clock: 0
  Lost: 0
  Step(i): {for: i in range(K + 1)}
transitions:
  fail: {in: Up, delay: {dist: exponential, mean: 1000}, outcomes: [{out: [Step(0), Clock], weight: 0.9999999}, {out: Lost, weight: 0.000000100000}]}
  step(i): {for: i in range(K), in: Step(i), out: Step(i + 1), delay: {dist: gamma, shape: 4.001, mean: 1}}
  done: {in: [Step(K), Clock], out: Up}
  late: {in: Clock, out: Lost, delay: {dist: deterministic, value: 13}}
measures:
  mttf: {first_passage: Lost > 0}
