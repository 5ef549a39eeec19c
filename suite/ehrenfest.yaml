# Ehrenfest's urn: twenty molecules cross between two halves of a box.
places: {Left: 20, Right: 0}
transitions:
  go: {in: Left, out: Right, servers: infinite, delay: {dist: exponential, rate: 1}}
  come: {in: Right, out: Left, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  left: {mean: Left, at: [0.25, 0.5, 1]}
  even: {probability: Left == Right}
