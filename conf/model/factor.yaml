name: factor
_target_: baselines.own.Own
model: factor
chains: ${budget.mcmc.chains}
warmup: ${budget.mcmc.warmup}
draws: ${budget.mcmc.draws}
factors: 4
slow_factors: 2
calendar: [week, year]
harmonics: []
persistence: 0.95
jump_sd: 1.0
outlier_sd: 1.0
warped: true
