# A gene is transcribed to short-lived messengers, which are translated to a long-lived protein.
places: {M: 0, P: 0}
transitions:
  transcribe: {out: M, delay: {dist: exponential, rate: 0.6}}
  decay: {in: M, servers: infinite, delay: {dist: exponential, rate: 0.3}}
  translate: {out: P, delay: {dist: exponential, rate: 3 * M}}
  dilute: {in: P, servers: infinite, delay: {dist: exponential, rate: 0.02}}
measures:
  p: {mean: P}
  p2: {mean: P * P}
  fano: {formula: (p2 - p ** 2) / p}
