name: bixi
_target_: experiments.data.named
dataset: bixi
years: null
drop: []
