# @package _global_
# BKTR as it fills gaps best.
defaults:
  - override /data: montreal
  - override /task: paper
  - override /model: bktr
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal
      task: paper
      task.missing: 50,60,80
      model: bktr
      model.rank: 8
      model.temporal_kernel: exponential
      model.temporal_range: 300
      model.nugget: 0.3
