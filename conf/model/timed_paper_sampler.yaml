# The paper's Algorithm 1 on the dense model, for as many iterations as the paper ran in all.
defaults: [dense, _self_]
shown: [sampler]
sampler: paper
warmup: 1000
draws: 4000
