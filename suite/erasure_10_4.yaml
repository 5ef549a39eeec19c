# Fourteen disks under an erasure code that can spare four. A rebuild takes a day.
places: {Up: 14, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, mean: 20000}}
  rebuild: {in: Down, out: Up, servers: infinite, delay: {dist: deterministic, value: 24}}
measures:
  U: {probability: Down > 4}
