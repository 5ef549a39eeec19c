# Example 2 of Kim et al. (2003) near saturation: a station sends until its queue is empty.
params: {capacity: 20, arrival_rate: 0.98}
places: {Queue: 1}
transitions:
  arrive: {out: Queue, guard: 0 < Queue < capacity, delay: {dist: exponential, rate: arrival_rate}}
  send: {in: Queue, delay: {dist: exponential, rate: 1}}
measures:
  busy: {first_passage: Queue == 0}
