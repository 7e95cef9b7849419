# Every site is a new site once.
name: cross_validation
_target_: experiments.tasks.holdouts.cross_validation
folds: 5
