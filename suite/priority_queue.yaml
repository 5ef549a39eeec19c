# Example 11 of Shedler and Southard (1982), with two jobs. Each is served twice at center 2, the second time with
# priority.
params: {jobs: 2}
places:
  center1: jobs
  center2_class2: 0
  center2_class1: 0
  center2_class2_serving: 0
  center2_class1_serving: 0
transitions:
  serve_center1: {in: center1, out: center2_class1, delay: {dist: exponential, mean: 2}}
  serve_center2_class2:
    in: [center2_class2, center2_class2_serving]
    out: center1
    delay: {dist: exponential, mean: 0.25}
  start_center2_class2:
    out: center2_class2_serving
    guard: center2_class2 - center2_class2_serving > 0 and center2_class2_serving + center2_class1_serving < 1
    priority: 2
  serve_center2_class1:
    in: [center2_class1, center2_class1_serving]
    out: center2_class2
    delay: {dist: exponential, mean: 0.5}
  start_center2_class1:
    out: center2_class1_serving
    guard: center2_class1 - center2_class1_serving > 0 and center2_class2_serving + center2_class1_serving < 1
measures:
  passage_time:
    passage: {through: [center2_class2, center2_class1], jobs: [center1, center2_class2, center2_class1]}
