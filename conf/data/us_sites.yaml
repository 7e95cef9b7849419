# Published AADBs, for task=cross_validation and model=interpolate or random_forest.
name: us_sites
_target_: experiments.data.us_sites
all_features: false
