# Software ages, then fails, unless a timer restarts it first.
params: {interval: 200, ageing: 240, failing: 720, mending: 4, restarting: 0.25}
places: {Robust: 1, Aged: 0, Failed: 0, Restarting: 0}
transitions:
  age: {in: Robust, out: Aged, delay: {dist: erlang, phases: 3, mean: ageing}}
  fail: {in: Aged, out: Failed, delay: {dist: exponential, mean: failing}}
  mend: {in: Failed, out: Robust, delay: {dist: exponential, mean: mending}}
  timer:
    in: {Robust: Robust, Aged: Aged}
    out: Restarting
    guard: Robust + Aged > 0
    delay: {dist: deterministic, value: interval}
  restart: {in: Restarting, out: Robust, delay: {dist: exponential, mean: restarting}}
measures:
  down: {probability: Robust + Aged == 0}
