# @package _global_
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
      seed: 1 # seed 0 is the comparison of samplers, on one core
      model.family: poisson,lognormal,negative-binomial
