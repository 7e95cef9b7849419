name: chronos
version: 1
_target_: baselines.chronos.Chronos
own_kinds: [forecast] # the ranking shows it for these alone
weights: null # a folder of your own; null takes amazon/chronos-2 from the model hub
