# @package _global_
# An example, which no make target runs.
# 5,000 sites.
defaults:
  - override /data: synthetic_scaling
  - override /task: imputation
  - override /model: factor
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: synthetic_scaling
      task: imputation
      model: factor
      data.sites: 5000
      data.days: 365
      model.draws: 400
