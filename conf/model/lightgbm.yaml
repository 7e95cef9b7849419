name: lightgbm
_target_: baselines.lightgbm.LightGbm
nearest: 28 # counted days in the running median
power: 1.0 # of the inverse distance
trees: 300
leaves: 31
learning_rate: 0.05
rounds: 20 # of cutting gaps to train on
