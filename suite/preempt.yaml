# Two classes at one server. The urgent one interrupts the other, which later resumes.
places: {Hi: 0, Lo: 0}
transitions:
  a1: {out: Hi, delay: {dist: exponential, rate: 0.3}}
  a2: {out: Lo, delay: {dist: exponential, rate: 0.2}}
  s1: {in: Hi, delay: {dist: deterministic, value: 1}}
  s2: {in: Lo, inhibit: Hi, memory: age, delay: {dist: erlang, phases: 3, mean: 2}}
measures:
  lo: {mean: Lo}
