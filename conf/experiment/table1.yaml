# @package _global_
# Another name for mesh_size.
defaults:
  - mesh_size
