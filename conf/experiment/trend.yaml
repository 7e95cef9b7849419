# @package _global_
# The change between two years, while counters come, go and fail.
defaults:
  - override /data: zurich
  - override /task: trend
  - override /model: factor
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: baden_wuerttemberg,montreal_2015_2020,edinburgh,toronto,zurich
      task: trend
      model: factor,regression
      budget: short
      seed: 0,1
