# For choosing settings. It shares no day with the reported data.
name: montreal_validation
_target_: experiments.data.named
dataset: montreal-long
years: [2019, 2020]
drop: []
