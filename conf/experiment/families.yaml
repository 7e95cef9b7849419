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
      seed: 1 # seed 0 is the comparison of samplers, on one core
      model.family: poisson,negative-binomial,lognormal
