# @package _global_
# Dense and sparse with a lasting site effect, at new sites. Add other data with data=city.
defaults:
  - override /data: montreal
  - override /task: cross_validation
  - override /model: dense
  - override /budget: short
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      task: cross_validation
      model: day_of_year,dense,dense_site_effect,sparse_site_effect
      budget: short
