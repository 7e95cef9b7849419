# @package _global_
# The runs of mesh_size with chains so short that they end within minutes. Dense, the slowest, starts first.
defaults:
  - override /data: synthetic_authors
  - override /task: paper_synthetic
  - override /model: dense
  - override /budget: grid
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: synthetic_authors
      task: paper_synthetic
      budget: grid
      model: dense,sparse_authors_551,sparse_authors_376,sparse_authors_112
