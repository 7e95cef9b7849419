name: regression
_target_: baselines.regression.Regression
nearest: 28 # counted days in the running median
power: 1.0 # of the inverse distance
ridge: 1.0
