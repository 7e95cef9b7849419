# The ranking's settings, whatever the budget. reports/tuning.md compares them with others.
defaults: [bktr, _self_]
name: bktr_tuned
rank: 8
warmup: 1000
draws: 1000
centred: true
precision: float64
temporal_kernel: exponential
temporal_range: 300
temporal_nugget: 0.5
nugget: 0.002
sampler: banded
