# Rare events, by splitting, after Kelling. See docs/restart.md.
name: restart
importance: null    # an expression that grows towards the event; null is learned or derived
learn: true         # learn the importance from a reduced exact model
refine: true        # move the thresholds after the pilot run
thresholds: null    # their initial number, or a list of their fixed places
retrials: null      # at every threshold, or a list with a number for each
redraw: true        # false lets a retrial keep all clock readings, as in the paper
pilot_events: null  # the firings of the first pilot run; null is automatic
streams: 16         # independent streams, and so the most cores that a run can use
check_exact: true  # hold the run against the exact answer, where that is cheap
skip_checks: []  # checks to turn off, such as [probes]; see docs/checks.md
