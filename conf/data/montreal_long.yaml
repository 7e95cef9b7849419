name: montreal_long
_target_: experiments.data.named
dataset: montreal-long
years: null
drop: []
