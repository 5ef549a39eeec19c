# Example 3 of Shedler and Southard (1982), with four jobs: the processor (center 1) and the disk of a database
# system.
params: {jobs: 4, psi1: 0.25, psi2: 0.25}
places:
  center1_class2: 0
  center1_class3: 0
  center1_class4: 0
  center1_class5: 0
  center1_class6: 0
  center1_class7: jobs
  center1_class2_serving: 0
  center1_class3_serving: 0
  center1_class4_serving: 0
  center1_class5_serving: 0
  center1_class6_serving: 0
  center1_class7_serving: 0
  center2: 0
transitions:
  serve_center1_class2:
    in: [center1_class2, center1_class2_serving]
    delay: {dist: exponential, mean: 0.4}
    outcomes: [{out: {center1_class3: 1}, weight: 1 - psi1}, {out: {center2: 1}, weight: psi1}]
  start_center1_class2:
    out: center1_class2_serving
    guard: center1_class2 - center1_class2_serving > 0 and center1_class2_serving + center1_class3_serving + center1_class4_serving + center1_class5_serving + center1_class6_serving + center1_class7_serving < 1
    priority: 6
  serve_center1_class3:
    in: [center1_class3, center1_class3_serving]
    delay: {dist: exponential, mean: 0.3}
    outcomes: [{out: {center1_class2: 1}, weight: 1 - psi2}, {out: {center1_class7: 1}, weight: psi2}]
  start_center1_class3:
    out: center1_class3_serving
    guard: center1_class3 - center1_class3_serving > 0 and center1_class2_serving + center1_class3_serving + center1_class4_serving + center1_class5_serving + center1_class6_serving + center1_class7_serving < 1
    priority: 5
  serve_center1_class4:
    in: [center1_class4, center1_class4_serving]
    delay: {dist: exponential, mean: 0.2}
    outcomes: [{out: {center1_class3: 1}, weight: 1 - psi1}, {out: {center2: 1}, weight: psi1}]
  start_center1_class4:
    out: center1_class4_serving
    guard: center1_class4 - center1_class4_serving > 0 and center1_class2_serving + center1_class3_serving + center1_class4_serving + center1_class5_serving + center1_class6_serving + center1_class7_serving < 1
    priority: 4
  serve_center1_class5:
    in: [center1_class5, center1_class5_serving]
    delay: {dist: exponential, mean: 0.2}
    outcomes: [{out: {center1_class2: 1}, weight: 1 - psi2}, {out: {center1_class7: 1}, weight: psi2}]
  start_center1_class5:
    out: center1_class5_serving
    guard: center1_class5 - center1_class5_serving > 0 and center1_class2_serving + center1_class3_serving + center1_class4_serving + center1_class5_serving + center1_class6_serving + center1_class7_serving < 1
    priority: 3
  serve_center1_class6:
    in: [center1_class6, center1_class6_serving]
    out: center1_class4
    delay: {dist: exponential, mean: 0.5}
  start_center1_class6:
    out: center1_class6_serving
    guard: center1_class6 - center1_class6_serving > 0 and center1_class2_serving + center1_class3_serving + center1_class4_serving + center1_class5_serving + center1_class6_serving + center1_class7_serving < 1
    priority: 2
  serve_center1_class7:
    in: [center1_class7, center1_class7_serving]
    out: center1_class6
    delay: {dist: exponential, mean: 2}
  preempt_center1_class7:
    in: center1_class7_serving
    guard: center1_class2_serving + center1_class3_serving + center1_class4_serving + center1_class5_serving + center1_class6_serving + center1_class7_serving >= 1 and center1_class2 - center1_class2_serving + center1_class3 - center1_class3_serving + center1_class4 - center1_class4_serving + center1_class5 - center1_class5_serving + center1_class6 - center1_class6_serving > 0
    priority: 11
  start_center1_class7:
    out: center1_class7_serving
    guard: center1_class7 - center1_class7_serving > 0 and center1_class2_serving + center1_class3_serving + center1_class4_serving + center1_class5_serving + center1_class6_serving + center1_class7_serving < 1
  serve_center2: {in: center2, out: center1_class5, delay: {dist: exponential, mean: 3}}
measures:
  passage_time:
    passage:
      through: [center1_class2, center1_class3, center1_class4, center1_class5, center1_class6, center2]
      jobs:
        - center1_class2
        - center1_class3
        - center1_class4
        - center1_class5
        - center1_class6
        - center1_class7
        - center2
