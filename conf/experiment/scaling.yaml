# @package _global_
# Time and memory. make speed adds more days, sites and mesh nodes.
defaults:
  - override /data: synthetic_scaling
  - override /task: imputation
  - override /model: dense
  - override /budget: timing
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: synthetic_scaling
      task: imputation
      model: dense,sparse,factor
      budget: timing
      data.sites: 100,300,500,1000
