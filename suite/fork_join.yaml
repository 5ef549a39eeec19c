# Each job splits over two queues, and leaves when both halves are done.
places: {A: 0, B: 0, DoneA: 0, DoneB: 0}
transitions:
  fork: {out: [A, B], delay: {dist: exponential, rate: 0.5}}
  serve_a: {in: A, out: DoneA, delay: {dist: exponential, rate: 1}}
  serve_b: {in: B, out: DoneB, delay: {dist: exponential, rate: 1}}
  join: {in: [DoneA, DoneB]}
measures:
  response: {passage: {start: fork, stop: join}}
