"""The factor model's sweep. docs/models.md explains each step."""

from stdglm.arrays import Rng
from stdglm.mcmc.sweep import Step, every
from stdglm.models.factor import city, days, gaps, jumps, noise, shear, sites, wild
from stdglm.models.factor.given import Given
from stdglm.models.factor.state import State


def draw_averages(given: Given, rng: Rng, state: State) -> None:
    """The model of new sites' averages, which no other step reads."""
    if given.field is not None:
        given.field.draw(rng, state.averages, state.tuning)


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
    Step(draw_averages, every(4)),
    Step(gaps.draw_gaps, lambda sweep, state: not state.tuning),
)
