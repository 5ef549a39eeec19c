title: Rare events by RESTART
paper: >-
  C. Kelling (1996), A framework for rare event simulation of stochastic Petri nets using "RESTART".
about: |
  The paper estimates how often b, the number of cells in the buffer of an ATM switch, is at or above a level. It
  gives no rates for its model. Ours are fitted to the seven probabilities of its Table 1, so agreement with those
  is calibration. The independent checks are RESTART against the exact solution, and the speed-ups.

  Every run asks for 10% at 95% confidence, and costs include the pilot. The paper's times are minutes on a cluster
  of 1996, so only ratios compare. Crude simulation is run for the two commonest events. It reaches 10% on the first
  alone, and its cost for the others is extrapolated in inverse proportion to the probability.

  The runs for the three tables follow the paper: the importance is the number of cells, and the initial number of
  thresholds is given. The paper does not list its optimal numbers; ours are half of -ln p, rounded down. The runs
  called automatic get no hint at all.

runs:
  exact:
    model: atm
    estimator: exact
    measure: full
    grid: {model.params.level: &levels [26, 31, 35, 40, 44, 48, 50]}
  automatic:
    <<: &restart {model: atm, estimator: restart, measure: full, stop.precision: 0.1, stop.max_events: 1.5e8}
    grid: {model.params.level: *levels, seed: range(5)}
    quick: {seed: [0]}
  crude:
    model: atm
    model.params.level: 26
    estimator: batch_means
    measure: full
    stop.precision: 0.1
    stop.max_events: 2e10
    quick: skip
  crude31:
    model: atm
    model.params.level: 31
    estimator: batch_means
    measure: full
    stop.precision: 0.1
    stop.max_events: 1.5e9
    quick: skip
  default:
    <<: *restart
    estimator.thresholds: 10
    grid: {model.params.level: *levels, estimator.refine: [false, true], seed: range(5)}
    quick: {level: [40], seed: [0]}
  optimal:
    <<: *restart
    grid:
      level:
        26: {model.params.level: 26, estimator.thresholds: 6}
        31: {model.params.level: 31, estimator.thresholds: 8}
        35: {model.params.level: 35, estimator.thresholds: 9}
        40: {model.params.level: 40, estimator.thresholds: 10}
        44: {model.params.level: 44, estimator.thresholds: 11}
        48: {model.params.level: 48, estimator.thresholds: 12}
        50: {model.params.level: 50, estimator.thresholds: 13}
      estimator.refine: [false, true]
      seed: range(5)
    quick: {level: [50], refine: [true], seed: [0]}
  unknown:
    <<: *restart
    model.params.level: 40
    grid: {estimator.thresholds: [7, 8, 9, 10, 11], estimator.refine: [false, true], seed: range(5)}
    quick: skip

quantities:
  printed:
    by: level
    values: {26: 1.27e-6, 31: 1.0e-7, 35: 1.34e-8, 40: 1.07e-9, 44: 1.40e-10, 48: 1.35e-11, 50: 1.59e-12}
  table1:
    by: [level, refine]
    values:
      26: {false: "<< 1", true: 1.5}
      31: {false: 4, true: 17}
      35: {false: 104, true: 275}
      40: {false: 4180, true: 1.1e4}
      44: {false: 4e4, true: 4.8e4}
      48: {false: 1.3e5, true: 1.5e5}
      50: {false: 1e6, true: 1.1e6}
  table2:
    by: [level, refine]
    values:
      26: {false: 5, true: 7}
      31: {false: 65, true: 50}
      35: {false: 325, true: 150}
      40: {false: 4180, true: 1.1e4}
      44: {false: 3.3e4, true: 4.8e4}
      48: {false: 3.8e5, true: 1.6e5}
      50: {false: 1.7e6, true: 7.8e6}
  table3:
    by: [thresholds, refine]
    values:
      7: {false: 6000, true: 305}
      8: {false: 100, true: 177}
      9: {false: 61, true: 69}
      10: {false: 70, true: 24}
      11: {false: 93, true: 73}
  papers_best: {by: level, values: {26: 7, 31: 65, 35: 325, 40: 1.1e4, 44: 4.8e4, 48: 3.8e5, 50: 1.7e6}}

  estimate: mean(automatic.full, seed)
  rarer: point(exact.full[level=26] / exact.full)
  scale: either(rarer[level=(26, 26)], extrapolated(rarer))
  crude_firings: scale * crude.events
  crude_cpu: scale * crude.cpu_seconds
  automatic_firings: median(automatic.events, seed)
  default_firings: median(default.events, seed)
  optimal_firings: median(optimal.events, seed)
  unknown_firings: median(unknown.events, seed)
  default_gain: point(crude_firings / default_firings)
  optimal_gain: point(crude_firings / optimal_firings)
  default_cpu_gain: point(crude_cpu / median(default.cpu_seconds, seed))
  optimal_cpu_gain: point(crude_cpu / median(optimal.cpu_seconds, seed))
  automatic_gain: crude_firings / automatic_firings
  automatic_cpu_gain: crude_cpu / median(automatic.cpu_seconds, seed)
  settling: optimal.thresholds[level=50, refine=true, seed=0]

claims:
  - says: The probability of the level
    where: Table 1
    ours: estimate
    paper: printed
    tolerance: 5%
    calibrated: true
    note: The fitted model misses the printed values by up to 4.1%.
  - {says: RESTART agrees with the exact solution, where: Section 5, ours: estimate, reference: exact.full}
  - {says: Crude simulation agrees with it too, ours: crude.full, reference: "exact.full[level=26]"}
  - {says: With no hint the speed-up in firings beats the paper's best, holds: automatic_gain > point(papers_best)}
  - {says: So does the speed-up in CPU time, holds: automatic_cpu_gain > point(papers_best)}
  - says: The rarest event takes at most 5e7 firings
    holds: automatic_firings[level=50] <= 5e7
  - says: Refinement reduces the run length in all cases
    where: Table 1
    holds: default_firings[refine=true] < default_firings[refine=false]
    expected: false
    note: Where ten thresholds happen to be about right, refinement can only add the cost of its pilot phases.
  - says: Refinement makes up for too few thresholds
    where: Table 3
    holds: unknown_firings[thresholds=7, refine=true] < unknown_firings[thresholds=7, refine=false]
  - says: No relative error exceeds 0.02
    where: Section 5
    holds: largest(largest(abs(point(optimal.full[refine=true]) / exact.full - 1), seed), level) <= 0.02
    expected: false
    note: A run that stops at 10% has a standard error of 5%, so it is within 2% about one time in three.
  - says: The speed-up with refinement at b = 50, from the paper's own 1.6e8 and 206 minutes
    where: Table 2
    ours: 1.6e8 / 206
    paper: 7.8e6
    corrected: 7.8e5

tables:
  - title: Probabilities, and the cost of automatic RESTART
    note: The estimate pools the seeds. Costs and speed-ups are medians over them.
    columns:
      paper: printed
      exact: exact.full
      RESTART: estimate
      firings: point(automatic_firings)
      speed-up in firings: point(automatic_gain)
      speed-up in CPU: point(automatic_cpu_gain)
      paper's best: papers_best
  - title: Table 1, speed-ups for a default number of thresholds
    columns:
      paper, no refinement: table1[refine=false]
      ours in firings, no refinement: default_gain[refine=false]
      ours in CPU, no refinement: default_cpu_gain[refine=false]
      paper, refined: table1[refine=true]
      ours in firings, refined: default_gain[refine=true]
      ours in CPU, refined: default_cpu_gain[refine=true]
  - title: Table 2, the effect of refinement when the number of thresholds is optimal
    columns:
      paper, no refinement: table2[refine=false]
      ours in firings, no refinement: optimal_gain[refine=false]
      ours in CPU, no refinement: optimal_cpu_gain[refine=false]
      paper, refined: table2[refine=true]
      ours in firings, refined: optimal_gain[refine=true]
      ours in CPU, refined: optimal_cpu_gain[refine=true]
  - title: Table 3, the effect of refinement when the optimal number is unknown
    note: The paper names no measure. Its 24 minutes at ten thresholds are those of b >= 40.
    columns:
      paper's minutes, no refinement: table3[refine=false]
      our firings, no refinement: point(unknown_firings[refine=false])
      paper's minutes, refined: table3[refine=true]
      our firings, refined: point(unknown_firings[refine=true])
  - title: Firings for Table 1
    note: The budget of a run is 1.5e8 firings.
    columns:
      crude: crude_firings
      no refinement: point(default_firings[refine=false])
      refined: point(default_firings[refine=true])
  - title: Crude simulation
    columns: {b >= 26: crude.full, firings for 26: crude.events, b >= 31: crude31.full, firings for 31: crude31.events}

plots:
  - title: The tail of the buffer's length
    over: level
    lines: {paper: printed, exact: exact.full, RESTART: estimate}
    xlabel: level
    ylabel: P(b >= level)
    log: y
  - title: The tail at the thresholds of one run for b = 50
    over: level_index
    x: last(settling, phase)
    lines:
      last phase: last(optimal.level_tail[level=50, refine=true, seed=0], phase)
    xlabel: threshold
    ylabel: P(b >= threshold)
    log: y
  - title: The thresholds of that run as they settle
    note: Phase 0 is the pilot run without splitting.
    over: phase
    lines: {threshold: settling}
    ylabel: cells
  - title: Firings to reach 10%
    over: level
    lines: {crude: crude_firings, automatic RESTART: automatic_firings}
    ylabel: firings
    log: y
