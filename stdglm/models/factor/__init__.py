"""The factor model. `sweep.py` lists its sampler's steps."""
