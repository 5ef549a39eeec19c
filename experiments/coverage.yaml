title: How often the intervals hold the truth
default: false
about: |
  Each simulating estimator runs under its real stopping rule, with 200 seeds, on three nets that have exact answers:
  a plain one, a heavily loaded one and a heavy-tailed one. A 95% interval should hold the exact value about 95% of
  the time; with 200 seeds, chance alone moves that share by about 3 points either way.

  The precision asked for is loose, 5% and for RESTART 10%, since short runs are where a stopping rule fails.

runs:
  averages_exact:
    estimator: exact
    grid:
      net: &averages
        plain: {model: atm, measure: length}
        loaded: {model: file, model.path: nets/queue.yaml, model.params.load: 0.97, measure: length}
        heavy-tailed: {model: file, model.path: nets/queue.yaml, model.params.cv: 3, measure: length}
  averages:
    <<: &seeds {stop.precision: 0.05, quick: {seed: range(10)}}
    grid: {estimator: [batch_means, cycles], net: *averages, seed: range(200)}

  transient_exact:
    estimator: exact
    grid:
      net: &transient
        plain: {model: tandem, model.params.capacity: 3, measure: overflow_first}
        loaded:
          model: token_bus
          model.params: {capacity: 20, arrival_rate: 0.98}
          model.measures: {busy: {first_passage: Queue == 0}}
          measure: busy
        heavy-tailed: {model: file, model.path: nets/retries.yaml, measure: completion}
  transient:
    <<: *seeds
    grid: {estimator: [replications], net: *transient, seed: range(200)}

  rings_exact:
    estimator: exact
    grid:
      net: &rings
        plain: {<<: &ring {model: token_ring, measure: access_time}}
        loaded: {<<: *ring, model.params.mean_interarrival: 2}
        heavy-tailed: {<<: *ring, model.params.transmission: {dist: lognormal, mean: 1, cv: 2}}
  rings:
    <<: *seeds
    grid: {estimator: [blocks], net: *rings, seed: range(200)}

  jobs_exact:
    estimator: exact
    grid:
      net: &jobs
        plain: {model: priority_queue, measure: passage_time}
        loaded: {model: feedback_queue, model.params.jobs: 5, measure: passage_time}
        heavy-tailed: {model: file, model.path: nets/terminals.yaml, measure: response}
  jobs:
    <<: *seeds
    grid: {estimator: [marked_job, labeled_jobs], net: *jobs, seed: range(200)}

  rare_exact:
    estimator: exact
    grid:
      net: &rare
        plain: {model: tandem, model.params.capacity: 12, measure: overflow_first}
        loaded:
          model: file
          model.path: nets/queue.yaml
          model.params: {load: 0.85, cv: 0.2, level: 28}
          measure: high
        heavy-tailed:
          model: file
          model.path: nets/queue.yaml
          model.params: {load: 0.2, cv: 2, capacity: 80, level: 80}
          measure: high
  rare:
    <<: *seeds
    stop.precision: 0.1
    grid: {estimator: [restart], net: *rare, seed: range(200)}

quantities:
  long_run: either(covers(averages.estimate, averages_exact.estimate), covers(rare.estimate, rare_exact.estimate))
  passages: either(covers(rings.estimate, rings_exact.estimate), covers(jobs.estimate, jobs_exact.estimate))
  covered: fraction(either(either(long_run, passages), covers(transient.estimate, transient_exact.estimate)), seed)

claims:
  - says: Coverage is not below 93% by more than chance
    holds: upper(covered) >= 0.93

tables:
  - title: The share of 95% intervals that hold the exact value
    columns: {plain: "covered[net=plain]", loaded: "covered[net=loaded]", heavy-tailed: "covered[net=`heavy-tailed`]"}
