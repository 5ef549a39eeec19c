# A database of ten groups of units, which fail in two modes and are repaired independently. It is down while any
# group has R failed units.
params: {R: 2}
places:
  Up(g): {for: g in range(10), tokens: R if g < 4 else R + 2}
  Down(g, m): {for: g in range(10) for m in range(2)}
transitions:
  fail(g, m):
    for: g in range(10) for m in range(2)
    in: Up(g)
    out: Down(g, m)
    servers: infinite
    delay: {dist: exponential, mean: R * (50 if g < 4 else 150)}
  repair(g, m):
    for: g in range(10) for m in range(2)
    in: Down(g, m)
    out: Up(g)
    servers: infinite
    delay: {dist: exponential, mean: m + 1}
measures:
  unavailability: {probability: "any(Down(g, 0) + Down(g, 1) >= R for g in range(10))"}
