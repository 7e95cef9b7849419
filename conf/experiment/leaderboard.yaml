# @package _global_
# Every kind of prediction in six cities. Five seeds hold out every site once.
# `make leaderboard` adds the forecasts and the slow methods.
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
      model: factor,saits,lightgbm,regression,local_factoring,day_of_year,glm
      seed: 0,1,2,3,4
