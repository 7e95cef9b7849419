# @package _global_
# An example, which no make target runs.
# BKTR at a higher rank, with a long range in time, on the paper's split.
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
