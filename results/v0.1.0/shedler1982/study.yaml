title: Passage times in networks of queues with general service times
paper: >-
  G. S. Shedler and J. Southard (1982), Regenerative simulation of networks of queues with general service times:
  passage through subnetworks.
about: |
  The labeled jobs method measures the passages of all jobs of a closed network, in the cycles between visits to a
  single state. The paper states that this gives shorter intervals than following one marked job.

  It prints no numbers, so the service times are this project's own. Each network is run with exponential times,
  which the exact solver can check, and with lognormal times of the same means and a coefficient of variation of
  0.5, which batch means checks.

runs:
  solved:
    estimator: exact
    grid:
      example: &examples
        1: {model: feedback_queue}
        3: {model: database_scheduler}
        11: {model: priority_queue}
      model.params.jobs: [2, 3, 4, 6]
    quick: {jobs: [2]}
  simulated:
    stop.precision: 0.005
    grid:
      example: *examples
      model.params.jobs: [2, 3, 4, 6]
      model.params.service: [exponential, lognormal]
      estimator: [labeled_jobs, marked_job]
    quick: {jobs: [2], stop.precision: 0.02}
  batches:
    estimator: batch_means
    model.params.service: lognormal
    stop.precision: 0.005
    grid:
      example: *examples
      model.params.jobs: [2, 3, 4, 6]
    quick: {jobs: [2], stop.precision: 0.02}
  second: {model: priority_queue, model.params.passage: 2, estimator: labeled_jobs, refused: true}
  second_otherwise:
    model: priority_queue
    model.params.passage: 2
    estimator: batch_means
    stop.precision: 0.003
    quick: {stop.precision: 0.02}
  little:
    model: priority_queue
    model.measures: {held: {mean: center1 + center2_class1}, flow: {throughput: serve_center1}}
    estimator: exact
  resumed:
    model: database_scheduler
    model.params.service: lognormal
    model.params.preempt: resume
    stop.precision: 0.005
    grid:
      model.params.jobs: [2, 4]
      estimator: [labeled_jobs, batch_means]
    quick: {jobs: [2], stop.precision: 0.02}
  returns:
    model: database_scheduler
    model.params.service: lognormal
    model.params.preempt: resume
    model.params.jobs: 4
    estimator: labeled_jobs
    stop.precision: 0
    grid: {stop.max_events: [1000000, 4000000, 16000000]}
    quick: skip

quantities:
  e_labeled: simulated.efficiency[estimator=labeled_jobs]
  e_marked: simulated.efficiency[estimator=marked_job]
  gain: (e_marked / e_labeled) ** 2

claims:
  - says: The feedback network has N + 1 job stacks
    where: Example 1
    ours: solved.tangible[example=1]
    paper: jobs + 1
  - says: Two jobs reach five of the seven job stacks
    where: Example 11
    ours: solved.tangible[example=11, jobs=2]
    paper: 5
  - says: With exponential service, both methods give the mean passage time
    where: Examples 1, 3 and 11
    ours: simulated.passage_time[service=exponential]
    reference: solved.passage_time
    tolerance: 0.5%
  - says: With general service, the labeled jobs method gives the mean passage time
    where: Section 4
    ours: simulated.passage_time[service=lognormal, estimator=labeled_jobs]
    reference: batches.passage_time
    tolerance: 0.5%
  - says: The second passage has no single state, so the method does not apply
    where: Example 11
    refused: second
    because: no single state
  - says: Batch means still measures that passage
    ours: second_otherwise.passage_time
    reference: little.held / little.flow
    note: The reference is by Little's law, from the exact solution.
    tolerance: 0.3%
  - says: Labeled jobs give shorter intervals than a marked job
    where: Section 5
    holds: e_labeled < e_marked
  - says: With preemptive-resume service, the method still gives the mean passage time
    where: Section 5, the conjecture
    ours: resumed.passage_time[estimator=labeled_jobs]
    reference: resumed.passage_time[estimator=batch_means]
    tolerance: 0.5%
    note: This is evidence from one network, and no proof.

tables:
  - title: The mean passage time, and the efficiency of each method
    note: The standard error after a simulated time t is e / √t. The gain is the ratio of the times for equal precision.
    columns:
      labeled jobs: simulated.passage_time[estimator=labeled_jobs]
      marked job: simulated.passage_time[estimator=marked_job]
      e (labeled): e_labeled
      e (marked): e_marked
      gain: gain
  - title: The job stacks that can be reached
    columns: {job stacks: solved.tangible, exact mean passage time: solved.passage_time}
  - title: Returns to a single state with preemptive-resume service
    note: If the conjecture holds, the cycles grow in proportion to the firings.
    columns: {cycles: returns.cycles, cycles in 1000 firings: 1000 * returns.cycles / returns.events}

plots:
  - title: The gain of labeled jobs over a marked job
    over: jobs
    lines: {gain: gain}
    ylabel: (e marked / e labeled)²
