# @package _global_
# An example, which no make target runs.
# All four kinds of prediction from one fit, for the slow baselines, which cannot afford many refits.
defaults:
  - override /data: montreal
  - override /task: mixed
  - override /model: bktr
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal,auckland
      task: mixed
      model: bktr,bayesnf
