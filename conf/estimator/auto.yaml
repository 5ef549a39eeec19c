# Every measure: exactly where that is affordable, else by the simulation that suits it. See docs/solving.md.
name: auto
max_markings: 500000  # past this many markings, or
max_work: 5.0e+10     # this many arithmetic steps (about a nanosecond each), a measure is simulated
replay: null          # how `spnlab verify` repeats a run that had a budget of time
skip_checks: []       # checks to turn off, such as [probes]; see docs/checks.md
