# Example 1 of Shedler and Southard (1982), with two jobs. A job may return to the queue of center 1.
params: {jobs: 2, feedback: 0.75}
places: {center1: 0, center2: jobs}
transitions:
  serve_center1:
    in: center1
    delay: {dist: exponential, mean: 1}
    outcomes: [{out: {center1: 1}, weight: feedback}, {out: {center2: 1}, weight: 1 - feedback}]
  serve_center2: {in: center2, out: center1, delay: {dist: exponential, mean: 2}}
measures:
  passage_time: {passage: {through: [center1], jobs: [center1, center2]}}
