"""The factor model's steps for what the sites share: the city's day g and the factors f.

Many sums of these terms fit the data equally well. So most moves here trade one term against
another and leave λ's mean unchanged; only the priors decide.
"""

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.gaussian import state_space
from stdglm.gaussian.conjugate import draw_gaussian
from stdglm.gaussian.markov import Tridiagonal, autoregression, draw_factor_change
from stdglm.mcmc.moves import accepts
from stdglm.models.design import LEVEL_VARIANCE
from stdglm.models.factor.inputs import Inputs
from stdglm.models.factor.state import (
    CITY_PRIOR,
    FACTOR_SLOPE_VARIANCE,
    FIRST_LEVEL_PRIOR,
    SPREAD_PRIOR,
    State,
)


def draw_days_against_passing(data: Inputs, rng: Rng, state: State) -> None:
    _draw_days(data, rng, state, True)


def draw_days_against_level(data: Inputs, rng: Rng, state: State) -> None:
    _draw_days(data, rng, state, False)


def _draw_days(data: Inputs, rng: Rng, state: State, against_passing: bool) -> None:
    """g and f, twice: traded against the noise, and then against u or a in turn."""
    structure, system = data.structure, data.system(state)
    expected = data.expected_city(state)
    days = np.column_stack([state.city - expected, state.factors])
    loadings = np.column_stack([np.ones(len(state.slopes)), data.loadings(state)])
    decay = structure.decay(np.append(0.0, structure.factor_persistence))
    variances = 1 - decay**2
    variances[:, 0] = structure.city_variances(state.city_scales)[1]
    prior = autoregression(decay, variances)

    def traded(rest: Floats, law: Tridiagonal) -> Floats:
        change = draw_factor_change(rng, days, prior, loadings, rest, law)
        days[:] += change
        return change @ loadings.T

    noise = state.log_rates - data.shared(state) - state.level - state.passing
    traded(noise, Tridiagonal(system.weight, np.zeros_like(noise[1:])))
    if against_passing:
        fading = autoregression(system.persistence[:, None], system.passing)
        state.passing -= traded(state.passing, fading)
    else:
        walk = autoregression(np.ones((len(days), 1)), system.lasting)
        state.level -= traded(state.level - state.level_mean, walk)
    state.city, state.factors = days[:, 0] + expected, days[:, 1:].copy()


def shear_factors(data: Inputs, rng: Rng, state: State) -> None:
    """For each factor: Γ given f; f + X γ of the other regressors, whose slopes lose L γ; f / c."""
    z = data.design.days
    slopes = state.slopes
    means = state.slope_means
    spreads = state.slope_spreads
    q, variances = z.shape[1], data.mean_variances
    # Each regressor is z times its column of `by_day`, plus its column of `free`.
    by_day, free = np.hstack([np.eye(q), state.factor_slopes]), np.hstack([0 * z, state.factors])
    decay = data.structure.decay(data.structure.factor_persistence)
    prior = autoregression(decay, 1 - decay**2)
    for k in range(q, len(means)):
        law = Tridiagonal(prior.diagonal[:, [k - q]], prior.off[:, [k - q]])
        factor, pulled = z @ by_day[:, k] + free[:, k], law.times(z)
        precision = z.T @ pulled + np.eye(q) / FACTOR_SLOPE_VARIANCE
        by_day[:, k] = draw_gaussian(rng, precision, factor @ pulled)
        free[:, k] = factor - z @ by_day[:, k]

        products = by_day.T @ by_day / FACTOR_SLOPE_VARIANCE
        products[q:, q:] += free[:, q:].T @ law.times(free[:, q:])
        apart, others = slopes[:, k] - means[k], np.arange(len(means)) != k
        precision = products + np.diag(apart @ apart / spreads + means[k] ** 2 / variances)
        shift = apart @ (slopes - means) / spreads + means[k] * means / variances - products[k]
        gamma = np.zeros(len(means))
        gamma[others] = draw_gaussian(rng, precision[others][:, others], shift[others])
        slopes -= np.outer(slopes[:, k], gamma)
        means -= means[k] * gamma
        gamma[k] = 1
        by_day[:, k], free[:, k] = by_day @ gamma, free @ gamma

        # L, its mean and its sd grow by c. But for the prior of that mean, c² is inverse gamma.
        rate = gamma @ products @ gamma / 2 + SPREAD_PRIOR.rate / spreads[k]
        c = np.sqrt(rate / rng.gamma((len(z) + q) / 2 + SPREAD_PRIOR.shape))
        if accepts(rng, np.log(c) - (c**2 - 1) * means[k] ** 2 / variances[k] / 2):
            by_day[:, k], free[:, k] = by_day[:, k] / c, free[:, k] / c
            slopes[:, k], means[k], spreads[k] = slopes[:, k] * c, means[k] * c, spreads[k] * c**2
    state.factor_slopes, state.factors = by_day[:, q:].copy(), free[:, q:].copy()


def draw_site_priors(data: Inputs, rng: Rng, state: State) -> None:
    """The mean and the variance, over the sites, of the first level and of each slope."""
    values, n = np.column_stack([state.level[0], state.slopes]), len(state.slopes)
    spreads = np.append(state.level_variance, state.slope_spreads)
    precision = n / spreads + 1 / np.append(LEVEL_VARIANCE, data.mean_variances)
    means = rng.normal(values.sum(axis=0) / spreads / precision, precision**-0.5)
    squares = ((values - means) ** 2).sum(axis=0)
    state.level_mean, state.slope_means = means[0], means[1:]
    state.level_variance = FIRST_LEVEL_PRIOR.draw_given(rng, n, squares[0])
    state.slope_spreads = SPREAD_PRIOR.draw_given(rng, n, squares[1:])


def draw_city_and_scales(data: Inputs, rng: Rng, state: State) -> None:
    draw_city(data, rng, state, True)


def draw_city(data: Inputs, rng: Rng, state: State, scales_too: bool = False) -> None:
    """With g's states integrated out: its scales, and a shear of X γ from g to every site."""
    structure, dynamics, model = data.structure, data.structure.dynamics, data.structure.city
    series = dynamics.on_clock(state.city)

    def system(scales: Floats) -> tuple[state_space.StateSpace, Floats, Floats]:
        steps, shock = structure.city_variances(scales)
        return model, steps, np.full(len(series), shock)

    def density(scales: Floats) -> float:
        return state_space.log_likelihood(series, *system(scales)) + CITY_PRIOR.log_density(scales)

    if scales_too:
        state.city_scales = state.moves["city"].step(rng, density, state.city_scales, state.tuning)
    x = np.column_stack([np.ones(len(state.city)), data.regressors(state)])
    stacked = dynamics.on_clock(np.column_stack([state.city, x]))
    white = state_space.kalman_filter(stacked, *system(state.city_scales))[0]
    now = np.append(state.level_mean, state.slope_means)
    variances = np.append(LEVEL_VARIANCE, data.mean_variances)
    products = white[:, 1:].T @ white
    gamma = draw_gaussian(
        rng, products[:, 1:] + np.diag(1 / variances), products[:, 0] - now / variances
    )

    state.city = state.city - x @ gamma
    state.slopes += gamma[1:]
    state.slope_means += gamma[1:]
    state.level, state.level_mean = state.level + gamma[0], state.level_mean + gamma[0]
    path = state_space.draw_states(rng, dynamics.on_clock(state.city), *system(state.city_scales))
    state.city_states = dynamics.at_times(path)
