# @package _global_
# An example, which no make target runs.
# 10,000 sites, with 20% of all counts missing in blocks.
defaults:
  - override /data: synthetic
  - override /task: imputation
  - override /model: sparse
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: synthetic
      task: imputation
      model: sparse
      data.sites: 10000
      data.days: 365
      data.mesh_nodes: 2000
      task.missing: 20
      task.gap_sites: 100
      model.mesh_nodes: 2000
      model.chains: 2
      model.warmup: 100
      model.draws: 600
