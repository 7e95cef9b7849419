# The package's own kernels, with their ranges sampled, at the rank and length that minutes allow.
defaults: [bktr, _self_]
shown: [rank, temporal_kernel]
rank: 5
warmup: 50
draws: 50
centred: false
temporal_kernel: se
temporal_range: null
