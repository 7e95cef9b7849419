# @package _global_
# The same for a forecaster, from five origins.
defaults:
  - override /data: zurich
  - override /task: origins
  - override /model: recent_weekdays
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: zurich,edinburgh
      task: origins
      task.origins: 5
      seed: 5
