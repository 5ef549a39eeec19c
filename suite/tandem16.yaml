# Two queues in series with room for 16 each, and Garvels' rates. A job that meets a full queue is lost.
params: {capacity: 16}
places: {First: 0, Second: 1}
transitions:
  arrive: {out: First, guard: First < capacity, delay: {dist: exponential, rate: 3}}
  forward:
    in: First
    out: {Second: 1 if Second < capacity else 0}
    delay: {dist: exponential, rate: 2}
  leave: {in: Second, delay: {dist: exponential, rate: 6}}
measures:
  full: {probability: Second >= capacity}
  overflow_first: {reach: Second >= capacity, before: Second == 0}
