name: factor
_target_: baselines.own.Own
model: factor
chains: ${budget.mcmc.chains}
warmup: ${budget.mcmc.warmup}
draws: ${budget.mcmc.draws}
