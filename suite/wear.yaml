# Two parts that are swapped long before they wear out. A few fail all the same, by wear or by a shock.
places: {A: 1, B: 1, ShopA: 0, ShopB: 0}
transitions:
  wear_a: {in: A, out: ShopA, delay: {dist: weibull, shape: 4, scale: 1000}}
  wear_b: {in: B, out: ShopB, delay: {dist: weibull, shape: 4, scale: 1000}}
  shock_a: {in: A, out: ShopA, delay: {dist: exponential, rate: 1e-8}}
  shock_b: {in: B, out: ShopB, delay: {dist: exponential, rate: 1e-8}}
  swap_a: {in: A, out: ShopA, delay: {dist: deterministic, value: 30}}
  swap_b: {in: B, out: ShopB, delay: {dist: deterministic, value: 30}}
  fit_a: {in: ShopA, out: A, delay: {dist: uniform, low: 1, high: 3}}
  fit_b: {in: ShopB, out: B, delay: {dist: uniform, low: 1, high: 3}}
measures:
  failures: {throughput: [wear_a, wear_b, shock_a, shock_b]}
