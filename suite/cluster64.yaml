# The workstation cluster of Haverkort, Hermanns and Katoen (2000), with 64 stations on each side.
params: {N: 64}
places: {Left: N, LeftDown: 0, LeftFix: 0, Right: N, RightDown: 0, RightFix: 0,
         SwL: 1, SwLDown: 0, SwLFix: 0, SwR: 1, SwRDown: 0, SwRFix: 0, Line: 1, LineDown: 0, LineFix: 0, Crew: 1}
transitions:
  fail_Left: {in: Left, out: LeftDown, servers: infinite, delay: {dist: exponential, rate: 1/500}}
  inspect_Left: {in: [LeftDown, Crew], out: LeftFix, delay: {dist: exponential, rate: 10}}
  repair_Left: {in: LeftFix, out: [Left, Crew], delay: {dist: exponential, rate: 2}}
  fail_Right: {in: Right, out: RightDown, servers: infinite, delay: {dist: exponential, rate: 1/500}}
  inspect_Right: {in: [RightDown, Crew], out: RightFix, delay: {dist: exponential, rate: 10}}
  repair_Right: {in: RightFix, out: [Right, Crew], delay: {dist: exponential, rate: 2}}
  fail_SwL: {in: SwL, out: SwLDown, servers: infinite, delay: {dist: exponential, rate: 1/4000}}
  inspect_SwL: {in: [SwLDown, Crew], out: SwLFix, delay: {dist: exponential, rate: 10}}
  repair_SwL: {in: SwLFix, out: [SwL, Crew], delay: {dist: exponential, rate: 0.25}}
  fail_SwR: {in: SwR, out: SwRDown, servers: infinite, delay: {dist: exponential, rate: 1/4000}}
  inspect_SwR: {in: [SwRDown, Crew], out: SwRFix, delay: {dist: exponential, rate: 10}}
  repair_SwR: {in: SwRFix, out: [SwR, Crew], delay: {dist: exponential, rate: 0.25}}
  fail_Line: {in: Line, out: LineDown, servers: infinite, delay: {dist: exponential, rate: 1/5000}}
  inspect_Line: {in: [LineDown, Crew], out: LineFix, delay: {dist: exponential, rate: 10}}
  repair_Line: {in: LineFix, out: [Line, Crew], delay: {dist: exponential, rate: 0.125}}
measures:
  time_out_of_service:
    probability: max(Left * SwL, Right * SwR, (Left + Right) * SwL * Line * SwR) < floor(0.75 * N)
    total: 2000
