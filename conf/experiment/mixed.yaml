# @package _global_
# An example, which no make target runs.
# All four kinds of prediction from one fit.
defaults:
  - override /data: montreal
  - override /task: mixed
  - override /model: glm
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal,auckland
      task: mixed
      model: glm,day_of_year,dense,sparse,factor
      budget: short
