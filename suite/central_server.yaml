# Buzen's central server: six programs, a processor and two disks.
places: {Cpu: 6, Fast: 0, Slow: 0}
transitions:
  compute:
    in: Cpu
    delay: {dist: exponential, mean: 1}
    outcomes: [{out: Cpu, weight: 0.1}, {out: Fast, weight: 0.6}, {out: Slow, weight: 0.3}]
  read_fast: {in: Fast, out: Cpu, delay: {dist: exponential, mean: 1.5}}
  read_slow: {in: Slow, out: Cpu, delay: {dist: exponential, mean: 4}}
measures:
  cpu_rate: {throughput: compute}
  at_slow_disk: {mean: Slow}
