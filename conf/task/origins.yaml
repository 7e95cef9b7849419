# The ranking's forecasts: origins spread over a year, each with a fit of its own.
name: origins
_target_: experiments.tasks.origins.origins
origins: 12
days: 365 # before each origin
horizon: 14 # days
