# Example 2 of Kim et al. (2003): a station of a token bus sends until its queue is empty.
params: {capacity: 5, arrival_rate: 0.8}
places: {Queue: 1}
transitions:
  arrive: {out: Queue, guard: 0 < Queue < capacity, delay: {dist: exponential, rate: arrival_rate}}
  send: {in: Queue, delay: {dist: exponential, rate: 1}}
measures:
  service_time: {first_passage: Queue == 0, moments: 2}
