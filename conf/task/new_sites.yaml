name: new_sites
_target_: experiments.tasks.holdouts.holdout
new_sites: 10 # percent of the sites
