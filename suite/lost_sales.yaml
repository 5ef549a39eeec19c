# Eight items are ordered when three are left. Holding, lost sales and deliveries all cost.
places: {Stock: 8}
transitions:
  sell: {in: Stock, delay: {dist: exponential, rate: 2}}
  lose: {inhibit: Stock, delay: {dist: exponential, rate: 2}}
  deliver: {out: {Stock: 8}, guard: Stock <= 3, delay: {dist: exponential, rate: 0.5}}
measures:
  cost: {reward: 0.1 * Stock, firings: {lose: 5, deliver: 4}}
