# Fit everything and score nothing: for parameters, AADB and timings.
name: full
_target_: experiments.tasks.holdouts.full
