name: montreal
_target_: experiments.data.named
dataset: montreal
years: null
drop: []
