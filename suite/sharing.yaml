# Two classes share one processor.
places: {A: 0, B: 0}
transitions:
  come_a: {out: A, delay: {dist: exponential, rate: 0.3}}
  come_b: {out: B, delay: {dist: exponential, rate: 0.2}}
  serve_a: {in: A, servers: infinite, speed: "1 / max(1, A + B)", delay: {dist: deterministic, value: 1}}
  serve_b: {in: B, servers: infinite, speed: "1 / max(1, A + B)", delay: {dist: lognormal, mean: 2, cv: 1}}
measures:
  a: {passage: {through: A}}
  b: {passage: {through: B}}
