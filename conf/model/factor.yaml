name: factor
version: 6
_target_: baselines.own.Own
model: factor
chains: ${budget.mcmc.chains}
warmup: ${budget.mcmc.warmup}
draws: ${budget.mcmc.draws}
strict: null # true runs until R-hat and ESS pass
factors: null # follows the number of sites
slow_factors: null
calendar: [week, year]
harmonics: []
persistence: 0.95
jump_sd: null # learnt
outlier_sd: null
warped: true
volatile: true
adaptive: true # false forecasts from the equations alone
hours: true # false gives it the daily totals alone
