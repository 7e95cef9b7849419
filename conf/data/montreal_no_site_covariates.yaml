name: montreal_no_site_covariates
_target_: experiments.data.named
dataset: montreal
years: null
drop: [elevation, walkscore, population]
