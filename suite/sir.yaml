# An epidemic among twenty people, who are immune once they recover.
places: {Healthy: 18, Ill: 2}
transitions:
  infect: {in: [Healthy, Ill], out: {Ill: 2}, delay: {dist: exponential, rate: 0.1 * Healthy * Ill}}
  recover: {in: Ill, servers: infinite, delay: {dist: exponential, rate: 1}}
measures:
  cases: {throughput: infect, until: Ill == 0}
  duration: {first_passage: Ill == 0}
