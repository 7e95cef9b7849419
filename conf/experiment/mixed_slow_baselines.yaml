# @package _global_
# The same, which is the only task that BKTR and BayesNF can afford.
defaults:
  - override /data: montreal
  - override /task: mixed
  - override /model: bktr
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal
      task: mixed
      model: bktr,bayesnf
