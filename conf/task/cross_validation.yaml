# Every site is a new site once.
name: cross_validation
_target_: experiments.tasks.cross_validation
folds: 5
