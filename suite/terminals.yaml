# Three jobs that alternate between thinking and one server, whose service time is heavy-tailed.
places: {Thinking: 3, Served: 0}
transitions:
  submit: {in: Thinking, out: Served, servers: infinite, delay: {dist: exponential, mean: 5}}
  serve: {in: Served, out: Thinking, delay: {dist: lognormal, mean: 1, cv: 2}}
measures:
  response: {passage: {through: Served, jobs: [Thinking, Served]}}
