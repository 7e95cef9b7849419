# @package _global_
# Why Table 3 does not reproduce.
defaults:
  - override /data: montreal_no_site_covariates
  - override /task: paper
  - override /model: dense
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      data: montreal_no_site_covariates
      task: paper
      model: dense
