# Seconds. It shows that a method runs, and nothing about how good it is.
name: test
minutes: 20 # submitit's limit for a job
mcmc: {chains: 2, warmup: 40, draws: 60}
glm: {chains: 2, warmup: 20, draws: 60}
bktr:
  {rank: 2, warmup: 5, draws: 5, centred: true, precision: float64,
   temporal_kernel: exponential, temporal_range: 30, nugget: null}
bayesnf:
  {width: 16, depth: 2, members: 2, epochs: 20, batch_size: null, learning_rate: 0.02,
   centred: true, time_degrees: 5, covariate_degrees: 0}
