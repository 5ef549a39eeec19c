# A task of fixed length that starts over whenever it fails.
places: {Working: 1, Failed: 0, Done: 0}
transitions:
  finish: {in: Working, out: Done, delay: {dist: deterministic, value: 1}}
  fail: {in: Working, out: Failed, delay: {dist: exponential, rate: 1}}
  retry: {in: Failed, out: Working}
measures:
  completion: {first_passage: Done >= 1, moments: 2}
