title: How often the intervals hold the truth
default: false
about: |
  Each simulating estimator runs under its real stopping rule, with 500 seeds and with the check against the exact
  answer off, on three nets: a plain one, a heavily loaded one and a heavy-tailed one. Four more nets each hide a part
  of their answer from a short run, and on one a curve, a total and a formula are asked for. Importance sampling has
  three highly reliable systems, and two runs are forced into lock step.
  A 95% interval should hold the true value about 95% of the time. With 500 seeds,
  chance moves that share by about 2 points either way. A claim needs 463 of them, so a true 90% fails it 97 times in
  100, and a true 95% once. The coverage is that of the runs that converged, and the true values are those of
  the shipped suite, none of which comes from spnlab.

  The precision asked for is loose, 5% to 20%, since short runs are where a stopping rule fails.

runs:
  averages:
    <<: &seeds {stop.precision: 0.05, estimator.check_exact: false, quick: {seed: range(10)}}
    grid:
      estimator: [batch_means, cycles]
      net:
        plain: {problem: atm/length}
        loaded: {problem: queue_loaded/length}
        heavy-tailed: {problem: queue_variable/length}
      seed: range(500)
  transient:
    <<: *seeds
    grid:
      estimator: [replications]
      net:
        plain: {problem: tandem3/overflow_first}
        loaded: {problem: token_bus_loaded/busy}
        heavy-tailed: {problem: retries/completion}
      seed: range(500)
  rings:
    <<: *seeds
    grid:
      estimator: [blocks]
      net:
        plain: {problem: token_ring/access_time}
        loaded: {problem: token_ring_loaded/access_time}
        heavy-tailed: {problem: token_ring_lognormal/access_time}
      seed: range(500)
  jobs:
    <<: *seeds
    grid:
      estimator: [marked_job, labeled_jobs]
      net:
        plain: {problem: priority_queue/passage_time}
        loaded: {problem: feedback_queue/passage_time}
        heavy-tailed: {problem: terminals/response}
      seed: range(500)
  rare:
    <<: *seeds
    stop.precision: 0.1
    grid:
      estimator: [restart]
      net:
        plain: {problem: tandem12/overflow_first}
        loaded: {problem: queue_high_loaded/high}
        heavy-tailed: {problem: queue_high_variable/high}
      seed: range(500)
  further:
    <<: *seeds
    grid:
      case:
        a rare firing: {problem: standby/down, estimator: cycles}
        a rare outage: {problem: breakdowns/length, estimator: batch_means, stop.precision: 0.2}
        a long tail:
          {problem: lognormal_queue/L, estimator: batch_means, stop.precision: 0.2, stop.max_events: 100000000}
        two timers that beat: {problem: two_timers/PFD, estimator: restart}
        many crews: {problem: many_crews/unavailability, estimator: importance_sampling}
        an unbalanced system: {problem: unbalanced/U, estimator: importance_sampling}
        slow repairs: {problem: slow_repairs/mttf, estimator: importance_sampling}
        a long run in lock step: {problem: atm/length, estimator: batch_means, estimator.engine: lock_step}
        a first passage in lock step:
          {problem: retries/completion, estimator: replications, estimator.engine: lock_step}
        a curve at time 2: {problem: queue_horizons/filling@2, estimator: replications}
        a curve at time 10: {problem: queue_horizons/filling@10, estimator: replications}
        a curve at its end: {problem: queue_horizons/filling, estimator: replications}
        a total: {problem: queue_horizons/cost, estimator: replications}
        a formula: {problem: queue_horizons/stay, estimator: batch_means}
      seed: range(500)

quantities:
  passages: either(rings.coverage, jobs.coverage)
  covered: either(either(averages.coverage, transient.coverage), either(passages, rare.coverage))
  passages_answered: either(rings.answered, jobs.answered)
  answered: either(either(averages.answered, transient.answered), either(passages_answered, rare.answered))

claims:
  - says: Coverage is not below 95% by more than chance
    holds: upper(covered) >= 0.946
  - says: Nor is it in the further cases
    holds: upper(further.coverage) >= 0.946

tables:
  - title: The share of 95% intervals that hold the true value
    columns: {plain: "covered[net=plain]", loaded: "covered[net=loaded]", heavy-tailed: "covered[net=`heavy-tailed`]"}
  - title: The share of runs that converged
    columns:
      {plain: "answered[net=plain]", loaded: "answered[net=loaded]", heavy-tailed: "answered[net=`heavy-tailed`]"}
  - title: Further cases
    columns:
      converged: further.answered
      coverage: further.coverage
      relative bias: further.bias
      true over stated error: further.error_ratio
