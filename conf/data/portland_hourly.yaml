name: portland_hourly
_target_: experiments.data.named
dataset: portland-hourly
years: null
drop: []
