# What a laptop can do. reports/tuning.md has the validation runs behind the baselines' settings.
name: cpu
minutes: 240 # submitit's limit for a job
mcmc: {chains: 4, warmup: null, draws: null} # null leaves each to the model, as for a user
glm: {chains: 4, warmup: 100, draws: 500}
bktr:
  {rank: 3, warmup: 200, draws: 200, centred: true, precision: float32,
   temporal_kernel: se, temporal_range: 1, nugget: null}
bayesnf:
  {width: 32, depth: 2, members: 16, epochs: 300, batch_size: 512, learning_rate: 0.03,
   centred: true, time_degrees: 5, covariate_degrees: 2}
