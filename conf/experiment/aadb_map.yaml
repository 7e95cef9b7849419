# @package _global_
# AADB at the counters and the 93 short-term sites.
defaults:
  - override /data: montreal_map
  - override /task: full
  - override /model: dense
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal_map
      task: full
      model: dense,factor
      budget: short
