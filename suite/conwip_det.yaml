# A closed line of three stations with constant times and four jobs. Nothing is random.
places: {A: 4, B: 0, C: 0}
transitions:
  a: {in: A, out: B, delay: {dist: deterministic, value: 2.1}}
  b: {in: B, out: C, delay: {dist: deterministic, value: 3.3}}
  c: {in: C, out: A, delay: {dist: deterministic, value: 2.7}}
measures:
  X: {throughput: c}
  wip_b: {mean: B}
