"""The factor model's sweep. docs/models.md explains each step."""

from stdglm.mcmc.sweep import Step, every
from stdglm.models.factor import city, days, gaps, jumps, noise, shear, sites, wild

SWEEP = (
    Step(sites.draw_site_scales, every(2, 1), leaves_stale="a and u"),
    Step(sites.draw_drift, every(4, 3), leaves_stale="a and u"),
    Step(sites.draw_regimes, leaves_stale="a and u"),
    Step(wild.draw_chances, every(2)),
    Step(sites.draw_slopes, every(2), leaves_stale="a and u"),
    Step(sites.draw_site_paths),
    Step(jumps.move_jumps, every(2, 1)),
    Step(wild.draw_sizes, every(2)),
    Step(days.draw_days, every(2)),
    Step(days.trade_days_with_levels, every(4, 1)),
    Step(days.trade_days_with_passing, every(2, 1)),
    Step(sites.draw_site_priors, every(2)),
    Step(city.draw_city_scales, every(2), leaves_stale="the states of g"),
    Step(city.draw_city, every(2)),
    Step(shear.shear_factors, every(4, 2)),
    Step(noise.draw_volatility, every(2, 1)),
    Step(noise.draw_volatility_prior, every(4, 1)),
    Step(noise.draw_small_readings, every(2, 1)),
    Step(gaps.draw_gaps, lambda sweep, state: not state.tuning),
)
