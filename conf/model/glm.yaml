name: glm
_target_: baselines.glm.Glm
chains: ${budget.glm.chains}
warmup: ${budget.glm.warmup}
draws: ${budget.glm.draws}
