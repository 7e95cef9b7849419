# @package _global_
# An example, which no make target runs.
# Families on all of Montreal, each until it has converged.
defaults:
  - override /data: montreal
  - override /task: full
  - override /model: dense
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal
      task: full
      model: dense,sparse
      seed: 1
      model.family: poisson,lognormal,negative-binomial
