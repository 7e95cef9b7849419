# @package _global_
# An example, which no make target runs.
# AADB from short counts.
defaults:
  - override /data: montreal
  - override /task: aadb
  - override /model: day_of_year
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal,auckland
      task: aadb
      task.days: 1,7,28
      model: day_of_year,factor
      budget: short
