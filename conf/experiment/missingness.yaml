# @package _global_
# An example, which no make target runs.
# The paper's split with 50, 60 and 80% gaps, for the methods that need no extra.
defaults:
  - override /data: montreal
  - override /task: paper
  - override /model: glm
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal
      task: paper
      task.missing: 50,60,80
      model: glm,day_of_year,dense,sparse,factor
