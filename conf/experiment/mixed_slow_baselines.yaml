# @package _global_
# The same for the slow baselines, which cannot afford many refits.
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
