# @package _global_
# A baseline on two of the cities that our own choices were made on, with a split that no result
# reports. Add the model and the settings to try, as `make tuning` does.
defaults:
  - override /data: zurich
  - override /task: rotating
  - override /model: local_factoring
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: zurich,edinburgh
      task: rotating
      seed: 5
