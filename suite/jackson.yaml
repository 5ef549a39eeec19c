# Work and inspection in an open network. A quarter of the jobs are sent back.
places: {Work: 0, Check: 0}
transitions:
  arrive: {out: Work, delay: {dist: exponential, rate: 1}}
  work: {in: Work, out: Check, delay: {dist: exponential, rate: 2}}
  check: {in: Check, delay: {dist: exponential, rate: 3}, outcomes: [{out: Work, weight: 0.25}, {weight: 0.75}]}
measures:
  jobs: {mean: Work + Check}
  stay: {passage: {through: [Work, Check]}}
