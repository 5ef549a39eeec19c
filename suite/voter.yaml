# Two of three units must work; one crew. An hour down costs 2,000 and a repair 500.
params: {failure: 1e-3, mend: 0.1}
places: {Up: 3, Down: 0}
transitions:
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, rate: failure}}
  repair: {in: Down, out: Up, delay: {dist: exponential, rate: mend}}
measures:
  down: {probability: Up < 2}
  down_at: {probability: Up < 2, at: [1, 10, 100]}
  down_over: {probability: Up < 2, over: 100}
  failed: {reach: Up < 2, within: [100, 1000, 10000]}
  mttf: {first_passage: Up < 2}
  cost: {reward: 2000 * (Up < 2), firings: {repair: 500}}
  bill: {reward: 2000 * (Up < 2), firings: {repair: 500}, total: 8760}
  repairs_before_failure: {throughput: repair, until: Up < 2}
  outages: {reward: 0, firings: {fail: Up == 2}}
  outage_length: {formula: down / outages}
