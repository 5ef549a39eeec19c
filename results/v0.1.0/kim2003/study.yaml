title: Moments of extended stochastic Petri nets by algebra
paper: >-
  D.-S. Kim, H.-J. Moon, J.-H. Bahk, W. H. Kwon and Z. J. Haas (2003), Efficient computations for evaluating
  extended stochastic Petri nets using algebraic operations.
about: |
  The paper gets the moments of passage times from three rules on regular expressions, with no transform and no
  derivative. Here both of its examples are built as nets, solved by those rules in numbers and in symbols, and
  then simulated.

  The net of Example 1 is only in a figure, so it is rebuilt from the states and edges that the text gives. The text
  counts five tangible markings, but its edges join six. In formulas, λ, μ, α and σ are failure_rate, repair_rate,
  setup_mean and setup_sd; in Example 2, λ and μ are arrival_rate and service_rate.

  The paper gives no numbers for Example 2 and no measurements of cost. The parameters of those runs are this
  project's own.

runs:
  example1: {model: machine_repairman, estimator: moments, estimator.symbolic: true, estimator.table: true}
  example1_floats: {model: machine_repairman, estimator: moments}
  # A simulation sees a recurrence as a passage that starts and stops at the same firings.
  example1_simulated:
    model: machine_repairman
    model.measures:
      cycle:
        passage:
          start: {before: Running < 2 or Spare == 0, after: Running == 2 and Spare == 1}
          stop: {before: Running < 2 or Spare == 0, after: Running == 2 and Spare == 1}
        moments: 2
    estimator: batch_means
    stop.precision: 0.005
    quick: {stop.precision: 0.03}
  example2:
    model: token_bus
    estimator: moments
    estimator.symbolic: true
    estimator.table: true
    grid: {model.params.frames: [1, 2, 3, 4, 5]}
    quick: {frames: [1]}
  example2_simulated:
    model: token_bus
    estimator: replications
    stop.precision: 0.01
    grid: {model.params.frames: [1, 2, 3, 4, 5]}
    quick: {frames: [1], stop.precision: 0.05}
  dense:
    model: token_bus
    estimator: moments
    estimator.algorithm: dense
    grid: {model.params.capacity: [8, 16, 32, 64]}
    quick: {capacity: [16, 32]}
  transfer:
    model: token_bus
    estimator: moments
    estimator.algorithm: transfer
    grid: {model.params.capacity: [4, 8, 16, 32]}
    quick: {capacity: [16]}
  sparse:
    model: token_bus
    estimator: moments
    grid: {model.params.capacity: [4, 8, 16, 32, 64, 1000, 10000, 100000]}
    quick: {capacity: [16, 1000, 10000]}

quantities:
  printed_probability: {by: edge, values: {e1: 1, e2: 1, e3: 0.5, e4: 0.5, e5: 2/3, e6: 1/3, e7: 1, e8: 1}}
  printed_mean: {by: edge, values: {e1: 1, e2: 0.5, e3: 0.5, e4: 0.5, e5: 2/3, e6: 2/3, e7: 1, e8: 0.5}}
  printed_moment2: {by: edge, values: {e1: 2, e2: 0.26, e3: 0.5, e4: 0.5, e5: 8/9, e6: 8/9, e7: 2, e8: 0.26}}
  # Equation (23) at K = 5, λ = 0.8 and μ = 1, with both of its geometric sums done.
  equation_23: (frames - 0.8 ** (6 - frames) * (1 - 0.8 ** frames) / 0.2) / 0.2
  exponent: point(slope(dense.operations, capacity))  # counts have no sampling error
  large: sparse.operations[capacity=(1000, 10000)]

claims:
  - {says: The probability of each edge, where: Table 1, ours: example1.edge_probability, paper: printed_probability}
  - {says: The mean time of each edge, where: Table 1, ours: example1.edge_mean, paper: printed_mean}
  - {says: The second moment of each edge, where: Table 1, ours: example1.edge_moment2, paper: printed_moment2}
  - {says: The mean recurrence time of q1, where: Example 1, ours: example1_floats.recurrence, paper: 4.75}
  - {says: Its second moment, where: Example 1, ours: example1_floats.recurrence.moment2, paper: 43.9}
  - {says: Its variance, where: Example 1, ours: example1_floats.recurrence.variance, paper: 21.3}
  - {says: The steady-state probability of q1, where: Example 1, ours: example1_floats.all_well, paper: 0.21}
  - says: The formula for the mean recurrence time
    where: Example 1
    ours: example1.formula[measure=recurrence]
    paper: >-
      (2 * failure_rate**2 / repair_rate**2 + 2 * failure_rate / repair_rate + 1) * setup_mean
      + 2 * failure_rate**2 / repair_rate**3 + 2 * failure_rate**2 / repair_rate**2
      + 2 * failure_rate / repair_rate + 1
    corrected: >-
      (2 * failure_rate**2 / repair_rate**2 + 2 * failure_rate / repair_rate + 1) * setup_mean
      + 2 * failure_rate**2 / repair_rate**3 + 2 * failure_rate / repair_rate**2
      + 1 / repair_rate + 1 / (2 * failure_rate)
    note: At the paper's own parameters its formula gives 4.25, not 4.75.
  - {says: The formulas give the same mean as floats, ours: example1.recurrence, reference: example1_floats.recurrence}
  - {says: Simulation confirms the mean recurrence time, ours: example1_simulated.cycle, reference: example1.recurrence}
  - {says: Simulation confirms its second moment, ours: example1_simulated.cycle.moment2, reference: example1.recurrence.moment2}
  - {says: Simulation confirms its variance, ours: example1_simulated.cycle.variance, reference: example1.recurrence.variance}
  - {says: Simulation confirms the probability of q1, ours: example1_simulated.all_well, reference: example1.all_well}
  - says: The mean service time from j frames
    where: Example 2, equation (23)
    ours: example2.service_time
    reference: equation_23
  - says: The formula for the mean service time from one frame
    where: Example 2, equation (23)
    ours: example2.formula[measure=service_time, frames=1]
    paper: >-
      (arrival_rate**4 + arrival_rate**3 * service_rate + arrival_rate**2 * service_rate**2
      + arrival_rate * service_rate**3 + service_rate**4) / service_rate**5
    note: Equation (21) is the same case, but has K - 1 for K - l as the exponent of λ.
  - says: Simulation confirms the mean service time
    ours: example2_simulated.service_time
    reference: example2.service_time
  - says: Simulation confirms its variance
    where: Example 2
    ours: example2_simulated.service_time.variance
    reference: example2.service_time.variance
  - says: The second moment of the edge c, out of the full queue
    where: Example 2
    ours: example2.edge_moment2_formula[frames=1, edge=e9]
    paper: 1 / service_rate**2
    corrected: 2 / service_rate**2
  - says: The FPT algorithm as printed takes O(n³) steps
    where: Section 4.1
    holds: 2.7 < exponent and exponent <= 3
    note: The exponent is the slope of log steps against log states. Terms of lower order keep it below 3.
  - says: Sparse elimination takes O(n) steps on the same chain
    holds: slope(large, capacity) < 1.1
  - {says: The dense algorithm gives the same variance, ours: dense.service_time.variance, reference: sparse.service_time.variance}
  - {says: The transfer function gives the same variance, ours: transfer.service_time.variance, reference: sparse.service_time.variance}
  - says: The algebra costs less than differentiating the transfer function
    where: Sections 1 and 5
    holds: last(dense.cpu_seconds / transfer.cpu_seconds, capacity) < 1
    note: >-
      The ratio of CPU times for the paper's own algorithm, on the longest chain that both solve. The transfer
      function is found and differentiated by SymPy, in rational numbers; the algebra works in floats.

tables:
  - title: Table 1, the edges of the machine-repairman model
    columns:
      from: example1.edge_source
      probability: example1.edge_probability_formula
      mean: example1.edge_mean_formula
      second moment: example1.edge_moment2_formula
      p: example1.edge_probability
      "|e|": example1.edge_mean
      "|e|₂": example1.edge_moment2
  - title: Example 2, the service time with K = 5, λ = 0.8 and μ = 1
    columns:
      equation (23): equation_23
      mean: example2.service_time
      simulated mean: example2_simulated.service_time
      variance: example2.service_time.variance
      simulated variance: example2_simulated.service_time.variance
  - title: The cost of two moments on a birth-death chain
    note: A step is one use of the induction rule.
    columns:
      dense steps: dense.operations
      sparse steps: sparse.operations
      dense CPU seconds: dense.cpu_seconds
      sparse CPU seconds: sparse.cpu_seconds
      transfer function CPU seconds: transfer.cpu_seconds

plots:
  - title: Steps against the number of states
    over: capacity
    lines: {dense (the paper): dense.operations, sparse: sparse.operations}
    xlabel: states
    ylabel: uses of the induction rule
    log: xy
  - title: Time against the number of states
    over: capacity
    lines: {dense (the paper): dense.cpu_seconds, sparse: sparse.cpu_seconds, transfer function: transfer.cpu_seconds}
    xlabel: states
    ylabel: CPU seconds
    log: xy
