# @package _global_
# Three samplers of one posterior, side by side.
defaults:
  - override /data: montreal
  - override /task: full
  - override /model: dense
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal
      task: full
      model: dense,timed_paper_sampler,timed_nuts
