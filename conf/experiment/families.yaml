# @package _global_
# The three families on all of Montreal, each until it has converged.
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
      model.family: poisson,negative-binomial,lognormal
