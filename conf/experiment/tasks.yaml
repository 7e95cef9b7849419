# @package _global_
# An example, which no make target runs.
# Each kind of prediction on its own. Fits are many, so their chains are short.
defaults:
  - override /data: montreal
  - override /task: imputation
  - override /model: glm
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal,auckland
      task: imputation,forecast,cross_validation
      model: glm,day_of_year,dense,sparse,factor
      budget: short
