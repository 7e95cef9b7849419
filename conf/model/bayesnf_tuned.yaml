# The ranking's settings, whatever the budget.
defaults: [bayesnf, _self_]
name: bayesnf_tuned
width: 32
depth: 2
members: 16
epochs: 10000
batch_size: 64
most_batches: 48000
when_large: {counts: 12000, batch_size: 256, most_batches: 24000}
learning_rate: 0.03
centred: true
time_degrees: 8
covariate_degrees: 0
