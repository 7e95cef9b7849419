# @package _global_
# The paper's synthetic experiment, for Tables 1 and 2.
defaults:
  - override /data: synthetic
  - override /task: paper_synthetic
  - override /model: dense
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: synthetic
      task: paper_synthetic
      model: dense,sparse_551,sparse_376,sparse_112
