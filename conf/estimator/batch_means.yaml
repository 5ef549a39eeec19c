# Long-run measures of any net, by batches of long runs. See docs/simulation.md.
name: batch_means
streams: 16  # independent streams, and so the most cores that a run can use
check_exact: true  # hold the run against the exact answer, where that is cheap
skip_checks: []  # checks to turn off, such as [probes]; see docs/checks.md
engine: auto  # or event, or lock_step
