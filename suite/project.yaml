# A project: a design, and then two tasks side by side.
places: {Design: 1, Build: 0, Buy: 0, Done: 0}
transitions:
  design: {in: Design, out: [Build, Buy], delay: {dist: triangular, low: 1, mode: 2, high: 6}}
  build: {in: Build, out: Done, delay: {dist: uniform, low: 2, high: 6}}
  buy: {in: Buy, out: Done, delay: {dist: exponential, mean: 3}}
measures:
  duration: {first_passage: Done == 2}
