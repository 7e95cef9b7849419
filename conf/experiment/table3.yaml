# @package _global_
# The paper's split with every method, for Tables 3 and 4.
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
      model: glm,day_of_year,dense,sparse,factor,bktr_authors,bayesnf
