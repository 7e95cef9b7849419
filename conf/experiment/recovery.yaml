# @package _global_
# Coverage of the true parameters, over many small simulations.
defaults:
  - override /data: synthetic_small
  - override /task: full
  - override /model: dense
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: synthetic_small
      task: full
      model: dense
      seed: range(20)
      model.chains: 2
      model.draws: 500
