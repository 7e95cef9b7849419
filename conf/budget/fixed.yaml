# Two chains of a fixed length, for fits of 1,000 sites and for the ranking's slow methods.
defaults: [cpu, _self_]
name: fixed
mcmc: {chains: 2, warmup: 150, draws: 400}
