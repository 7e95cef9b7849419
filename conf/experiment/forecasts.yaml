# @package _global_
# The ranking's forecasts. With twelve fits a city, the samplers run short chains.
defaults:
  - override /data: zurich
  - override /task: origins
  - override /model: factor
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: baden_wuerttemberg,montreal_2015_2020,paris,edinburgh,toronto,zurich
      task: origins
      model: factor,factor_chronos,chronos,prophet,recent_weekdays,local_factoring,day_of_year,glm
      budget: short
