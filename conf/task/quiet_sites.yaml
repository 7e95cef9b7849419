# Only the busier half of the sites is known.
name: quiet_sites
_target_: experiments.tasks.holdouts.quiet_sites
