# @package _global_
# All four kinds of prediction from one fit, which the slow baselines can afford.
defaults:
  - override /data: montreal
  - override /task: mixed
  - override /model: glm
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal,auckland
      task: mixed
      model: glm,day_of_year,dense,sparse,factor,bktr,bayesnf
