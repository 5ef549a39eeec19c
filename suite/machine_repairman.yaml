# Example 1 of Kim et al. (2003): two running machines, a spare and a repairman. Nothing else happens during a set-up.
params: {failure_rate: 0.5, repair_rate: 1.0, setup_mean: 0.5, setup_sd: 0.1}
places: {Running: 2, Spare: 1, Broken: 0, Vacant: 0, Setup: 0}
transitions:
  repair: {in: Broken, out: Spare, inhibit: Setup, delay: {dist: exponential, rate: repair_rate}}
  fail:
    in: Running
    out: [Broken, Vacant]
    inhibit: Setup
    delay: {dist: exponential, rate: failure_rate}
    servers: infinite
  fetch: {in: [Spare, Vacant], out: Setup}
  set_up: {in: Setup, out: Running, delay: {dist: normal, mean: setup_mean, sd: setup_sd}}
measures:
  recurrence: {recurrence: Running == 2 and Spare == 1, moments: 2}
  all_well: {probability: Running == 2 and Spare == 1}
