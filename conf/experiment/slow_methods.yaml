# @package _global_
# The paper's methods that take minutes for a fit, on two of the ranking's five splits.
defaults:
  - override /data: zurich
  - override /task: rotating
  - override /model: dense
  - override /budget: fixed
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: baden_wuerttemberg,montreal_2015_2020,paris,edinburgh,toronto,zurich
      task: rotating
      model: dense,dense_site_effect,sparse,sparse_site_effect,bktr_tuned,bayesnf_tuned
      budget: fixed
      seed: 0,1
