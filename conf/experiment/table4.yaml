# @package _global_
# An example, which no make target runs.
# The dense model's parameters on the paper's split.
defaults:
  - override /data: montreal
  - override /task: paper
  - override /model: dense
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal
      task: paper
      model: dense
