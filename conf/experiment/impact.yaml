# @package _global_
# The total of 90 days at each site, from the other counters.
defaults:
  - override /data: zurich
  - override /task: impact
  - override /model: factor
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: baden_wuerttemberg,montreal_2015_2020,paris,edinburgh,toronto,zurich
      task: impact
      model: factor,regression
      budget: short
