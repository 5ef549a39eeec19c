# Repairs are quick while a large stock of spares lasts, and slow ever after.
places: {Up: 1, Down: 0, Spares: 40000}
transitions:
  fail: {in: Up, out: Down, delay: {dist: exponential, rate: 1}}
  swap: {in: [Down, Spares], out: Up, delay: {dist: exponential, rate: 4}}
  mend: {in: Down, out: Up, inhibit: Spares, delay: {dist: exponential, rate: 0.25}}
measures:
  down: {probability: Down}
