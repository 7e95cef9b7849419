# @package _global_
# A small sweep on real counts that install with the package.
defaults:
  - override /data: auckland
  - override /task: imputation
  - override /model: glm
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: auckland
      task: imputation
      model: glm,day_of_year,dense,factor
      budget: short
