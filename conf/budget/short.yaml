# The cpu budget, but with chains too short to converge: for tasks that refit many times.
defaults: [cpu, _self_]
name: short
mcmc: {chains: 2, warmup: 100, draws: 150}
