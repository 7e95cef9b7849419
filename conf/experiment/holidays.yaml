# @package _global_
# Forecasts of public holidays, with and without --country.
defaults:
  - override /data: zurich
  - override /task: holidays
  - override /model: factor
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: toronto,zurich
      task: holidays
      model: factor
      budget: short
      task.known: true,false
