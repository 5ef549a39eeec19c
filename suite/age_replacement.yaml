# A unit that wears is replaced at failure or at age T, whichever comes first. A failure costs ten times as much.
params: {T: 500}
places: {Up: 1, Renew: 0}
transitions:
  fail: {in: Up, out: Renew, delay: {dist: weibull, shape: 2.5, scale: 1000}}
  replace: {in: Up, out: Renew, delay: {dist: deterministic, value: T}}
  renew: {in: Renew, out: Up}
measures:
  cost: {reward: 0, firings: {fail: 10, replace: 1}}
