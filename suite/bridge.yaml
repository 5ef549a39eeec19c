# The bridge of five links, which wear and are not repaired. Link 4 is the one across.
places:
  Up(i): {for: i in range(5), tokens: 1}
transitions:
  fail(i): {for: i in range(5), in: Up(i), delay: {dist: weibull, shape: 2, scale: 1000}}
measures:
  failed:
    reach: &cut Up(0) * Up(2) + Up(1) * Up(3) + Up(4) * (Up(0) * Up(3) + Up(1) * Up(2)) == 0
    within: [400, 700, 1000]
  mttf: {first_passage: *cut}
