# @package _global_
# The same as mesh_size.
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
