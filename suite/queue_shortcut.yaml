# A queue that fills far more often through a rare burst of twenty jobs than by its ordinary arrivals.
places: {Queue: 0}
transitions:
  arrive: {out: Queue, guard: Queue < 32, delay: {dist: exponential, rate: 0.5}}
  burst: {out: {Queue: 20}, guard: Queue < 10, delay: {dist: exponential, rate: 1e-6}}
  serve: {in: Queue, delay: {dist: exponential, rate: 1}}
measures:
  fills: {reach: Queue >= 32, within: 200}
