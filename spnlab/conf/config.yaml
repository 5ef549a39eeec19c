# The groups `model` and `estimator` have no files: their names and fields come from the registries.
defaults:
  - stop: null
  - override hydra/hydra_logging: disabled
  - override hydra/job_logging: disabled
  - _self_

estimator: batch_means
seed: 0

hydra:
  output_subdir: null
  job: {name: spnlab, chdir: false}
  sweep: {subdir: .}
