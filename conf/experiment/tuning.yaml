# @package _global_
# A baseline on sets that our own choices were made on, with a seed that no result reports.
# Add the model and the settings to try, as `make tuning` does.
defaults:
  - override /data: zurich
  - override /task: rotating
  - override /model: local_factoring
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: zurich,edinburgh,montreal_2015_2020,baden_wuerttemberg_validation
      task: rotating
      seed: 2
