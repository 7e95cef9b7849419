# @package _global_
# An example, which no make target runs.
# Any method's AADB from two hours, a day and a week.
defaults:
  - override /data: edinburgh
  - override /task: short_count
  - override /model: factor
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: baden_wuerttemberg,montreal_2015_2020,paris,edinburgh
      task: short_count
      model: factor,day_of_year
      budget: short
      task.hours: 2,24,168
