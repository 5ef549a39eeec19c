# The coupon collector, with ten kinds and one coupon in a unit of time.
places: {Missing: 10}
transitions:
  find: {in: Missing, servers: infinite, delay: {dist: exponential, rate: 0.1}}
measures:
  complete: {first_passage: Missing == 0, moments: 2}
