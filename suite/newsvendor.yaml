# Twenty papers are bought at 1 each, which is 2 for each of the day's ten hours, and sold at 3.
places: {Papers: 20}
transitions:
  sell: {in: Papers, delay: {dist: exponential, rate: 1.8}}
measures:
  profit: {reward: -2, firings: {sell: 3}, total: 10}
