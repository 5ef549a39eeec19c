# A job of heavy-tailed length that must be done again until it passes a check.
places: {Working: 1, Done: 0}
transitions:
  attempt:
    in: Working
    delay: {dist: lognormal, mean: 1, cv: 3}
    outcomes: [{out: Done}, {out: Working}]
measures:
  completion: {first_passage: Done}
