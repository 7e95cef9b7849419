name: regression
_target_: baselines.regression.Regression
nearest: 28 # counted days in the running median
power: 0.0 # of the inverse distance to a new site; 0 weighs all counters alike
ridge: 10.0
