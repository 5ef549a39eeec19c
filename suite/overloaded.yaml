# Jobs come three times as fast as they are served, so the queue grows without bound.
places: {Q: 0}
transitions:
  arrive: {out: Q, delay: {dist: uniform, low: 5, high: 15}}
  serve: {in: Q, delay: {dist: uniform, low: 20, high: 40}}
measures:
  served: {throughput: serve}
  busy: {probability: Q > 0}
