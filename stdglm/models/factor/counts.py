"""The factor model's steps that look at the counts.

Small counts leave ε to its prior, and a fixed λ would then pin all else. So besides λ given its
mean, several moves here carry λ along with another quantity.
"""

import numpy as np
from scipy.special import logit

from stdglm.arrays import Floats, Rng
from stdglm.mcmc.moves import accepts
from stdglm.models.factor.inputs import Inputs
from stdglm.models.factor.state import State, scale_prior
from stdglm.observation.poisson import switch_variance


def shift_totals(data: Inputs, rng: Rng, state: State) -> None:
    """Each site's level, and then each g_t. With ε fixed, their total count is one Poisson cell."""

    def shift(axis: int, excess: Floats, variance: Floats | float) -> Floats:
        total = np.log(data.cells.rates(state.log_rates).sum(axis) + 1e-300)
        return data.totals[axis].draw(rng, total, total - excess, variance) - total

    by_site = shift(0, state.level[0] - state.level_mean, state.level_variance)
    state.level, state.log_rates = state.level + by_site, state.log_rates + by_site
    shock = data.structure.city_variances(state.city_scales)[1]
    by_day = shift(1, state.city - data.expected_city(state), shock)
    state.city, state.log_rates = state.city + by_day, state.log_rates + by_day[:, None]


def draw_lambda(data: Inputs, rng: Rng, state: State) -> None:
    mean = data.shared(state) + state.level + state.passing
    variance = data.noise_variances(state, state.log_variances[0])
    state.log_rates = data.cells.draw(rng, state.log_rates, mean, variance)
    _rescale_noise(data, rng, state, mean, variance)


def switch_outliers(data: Inputs, rng: Rng, state: State) -> None:
    cells, mean = data.small, data.shared(state) + state.level + state.passing
    regimes = state.noise_regime.take(cells) ^ np.array([[0], [1]])  # now, and proposed
    variances = data.structure.noises(state.log_variances[0])[regimes, cells % mean.shape[1]]
    log_odds = logit(data.outlier_chances(state).take(cells)) * (1 - 2 * regimes[0])
    y, old = data.counts.take(cells), state.log_rates.take(cells)
    new, switched = switch_variance(rng, y, old, mean.take(cells), variances, log_odds)
    state.log_rates.put(cells, new)
    state.noise_regime.put(cells, regimes[0] ^ switched)


def _rescale_noise(data: Inputs, rng: Rng, state: State, mean: Floats, variance: Floats) -> None:
    """Each σ², with ε over its sd fixed."""
    move, own, law = state.moves["noise"], state.log_variances[0], scale_prior(state.scale_rates[0])
    change = move.propose(rng)
    growth = np.sqrt(data.noise_variances(state, own + change) / variance)
    shift = (state.log_rates - mean) * (growth - 1)
    rates = data.cells.rates(state.log_rates)
    gain = (data.cells.counts * shift - rates * np.expm1(np.minimum(shift, 100))).sum(axis=0)
    gain += law.log_density_of_log(own + change) - law.log_density_of_log(own)
    accepted = accepts(rng, gain)
    own += accepted * change
    state.log_rates += accepted * shift
    if state.tuning:
        move.tune(accepted)
