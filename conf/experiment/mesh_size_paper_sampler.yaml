# @package _global_
# The same with the paper's sampler, on a run long enough only for timing.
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
      model.sampler: paper
      model.chains: 1
      model.warmup: 100
      model.draws: 200
