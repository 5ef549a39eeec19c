# The ATM switch of Kelling (1996), an MMPP/D/1/50 queue: how often it holds 50 cells. The rates are calibrated to its
# Table 1.
params: {capacity: 50, level: 50}
places: {High: 0, Low: 1, Buffer: 0}
transitions:
  calm: {in: High, out: Low, delay: {dist: exponential, rate: 0.4}}
  burst: {in: Low, out: High, delay: {dist: exponential, rate: 0.00954}}
  arrive_high:
    in: High
    out: [High, Buffer]
    inhibit: {Buffer: capacity}
    delay: {dist: exponential, rate: 1.25}
  arrive_low:
    in: Low
    out: [Low, Buffer]
    inhibit: {Buffer: capacity}
    delay: {dist: exponential, rate: 0.7117}
  serve: {in: Buffer, delay: {dist: deterministic, value: 1}}
measures:
  full: {probability: Buffer >= level}
