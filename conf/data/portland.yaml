name: portland
_target_: experiments.data.named
dataset: portland
years: null
drop: []
