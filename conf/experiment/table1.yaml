# @package _global_
# An example, which no make target runs.
# Another name for mesh_size.
defaults:
  - mesh_size
