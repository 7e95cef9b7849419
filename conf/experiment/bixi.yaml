# @package _global_
# An example, which no make target runs.
# Gaps at 587 bike-share stations.
defaults:
  - override /data: bixi
  - override /task: imputation
  - override /model: glm
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: bixi
      task: imputation
      model: glm,day_of_year,factor
      budget: short
