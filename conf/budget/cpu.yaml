# What a laptop can do. The baselines' settings are the best of reports/tuning.md.
name: cpu
mcmc: {chains: 4, warmup: 200, draws: null} # null draws until the chains have converged
glm: {chains: 4, warmup: 100, draws: 500}
bktr:
  {rank: 3, warmup: 150, draws: 150, centred: true, precision: float64,
   temporal_kernel: exponential, temporal_range: 30, nugget: null}
bayesnf:
  {width: 64, depth: 2, members: 4, epochs: 200, batch_size: 512, learning_rate: 0.01,
   centred: true, time_degrees: 5, covariate_degrees: 0}
