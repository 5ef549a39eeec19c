# The busy period of M/G/1 with gamma service.
places: {Jobs: 1}
transitions:
  arrive: {out: Jobs, delay: {dist: exponential, rate: 0.5}}
  serve: {in: Jobs, delay: {dist: gamma, mean: 1, cv: 0.5}}
measures:
  busy: {first_passage: Jobs == 0, moments: 2}
