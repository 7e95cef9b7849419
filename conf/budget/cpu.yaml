# What a laptop can do.
name: cpu
minutes: 240 # submitit's limit for a job
mcmc: {chains: 4, warmup: null, draws: null} # null leaves each to the model, as for a user
glm: {chains: 4, warmup: 100, draws: 500}
bktr:
  {rank: 3, warmup: 1000, draws: 1000, centred: true, precision: float32,
   temporal_kernel: exponential, temporal_range: 30, nugget: null}
bayesnf:
  {width: 32, depth: 2, members: 16, epochs: 1500, batch_size: 32, most_batches: 170000,
   when_large: {counts: 12000, batch_size: 512, most_batches: 30000},
   learning_rate: 0.03, centred: true, time_degrees: 5, covariate_degrees: 2}
