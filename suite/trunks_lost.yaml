# Calls that find all 28 trunks busy are lost.
places: {Free: 28, Busy: 0}
transitions:
  call: {in: Free, out: Busy, delay: {dist: exponential, rate: 10}}
  lose: {inhibit: Free, delay: {dist: exponential, rate: 10}}
  end: {in: Busy, out: Free, servers: infinite, delay: {dist: lognormal, mean: 1, cv: 1}}
measures:
  lost: {throughput: lose}
