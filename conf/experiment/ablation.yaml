# @package _global_
# An example, which no make target runs.
# The factor model on validation years. Add the change to try, such as model.jump_sd=0.
defaults:
  - override /data: montreal_validation
  - override /task: imputation
  - override /model: factor
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal_validation,auckland_validation
      task: imputation
      model: factor
      budget: short
      seed: 0,1
