# Rare failures of highly reliable systems, by importance sampling. See docs/importance_sampling.md.
name: importance_sampling
streams: 16        # independent streams, and so the most cores that a run can use
check_exact: true  # hold the run against the exact answer, where that is cheap
skip_checks: []  # checks to turn off, such as [probes]; see docs/checks.md
