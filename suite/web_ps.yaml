# Fifty users of a site with a shared processor and a database.
places: {Think: 50, Cpu: 0, Db: 0}
transitions:
  ask: {in: Think, out: Cpu, servers: infinite, delay: {dist: lognormal, mean: 10, cv: 1}}
  cpu: {in: Cpu, out: Db, servers: infinite, speed: "1 / max(Cpu, 1)", delay: {dist: lognormal, mean: 0.15, cv: 2}}
  db: {in: Db, out: Think, delay: {dist: exponential, mean: 0.1}}
measures:
  X: {throughput: db}
  R: {formula: 50 / X - 10}
