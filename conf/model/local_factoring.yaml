name: local_factoring
_target_: baselines.local_factoring.LocalFactoring
nearest: 28 # counted days in the running median
power: 1.0 # of the inverse distance
