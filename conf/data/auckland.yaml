name: auckland
_target_: experiments.data.named
dataset: auckland
years: null
drop: []
