name: interpolate
_target_: baselines.site_averages.Interpolate
