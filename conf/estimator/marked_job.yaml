# Passage times, by following one job, after Shedler and Southard. See docs/regenerative.md.
name: marked_job
regeneration: null  # a point such as {marking: {Buffer: 0}}; null is the net's own, and {} has one chosen
streams: 16  # independent streams, and so the most cores that a run can use
check_exact: true  # hold the run against the exact answer, where that is cheap
skip_checks: []  # checks to turn off, such as [probes]; see docs/checks.md
