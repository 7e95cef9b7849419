# @package _global_
# Every kind of prediction in six cities. make leaderboard adds the other methods.
defaults:
  - override /data: zurich
  - override /task: rotating
  - override /model: factor
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: baden_wuerttemberg,montreal_2015_2020,paris,edinburgh,toronto,zurich
      task: rotating
      model: factor,lightgbm,regression,local_factoring,day_of_year,glm
      seed: 0,1
