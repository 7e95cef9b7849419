# One short chain, for the cost of an iteration.
defaults: [cpu, _self_]
name: timing
mcmc: {chains: 1, warmup: 20, draws: 60}
