"""Moves among the regressors X = (z, f) and their slopes, which leave the mean of λ as it is."""

import numpy as np

from stdglm.arrays import Rng
from stdglm.gaussian.conjugate import draw_gaussian
from stdglm.gaussian.markov import autoregression
from stdglm.mcmc.moves import accepts
from stdglm.models.factor.given import Given
from stdglm.models.factor.kinds import deviations
from stdglm.models.factor.priors import FACTOR_SLOPE_VARIANCE, LOADING_SPREAD_PRIOR
from stdglm.models.factor.state import State


def shear_factors(given: Given, rng: Rng, state: State) -> None:
    """Three moves for each factor f_k = z Γ_k + e_k, where e_k has the precision Q.

    1. Γ_k given f_k, which is a regression.
    2. f_k gains X γ of the other regressors, whose slopes lose L_k γ. This shear has no Jacobian,
       and the priors of e_k, Γ_k and the slopes make γ Gaussian.
    3. f_k shrinks by c, while L_k, its mean and its sd grow by c. With the Jacobian, c² is inverse
       gamma but for the prior of that mean, whose ratio times c is the acceptance ratio.
    """
    z, q, variances = given.design.days, given.q, given.mean_variances
    slopes, means, spreads = state.slopes, state.slope_means, state.slope_spreads
    # Each regressor is z times its column of `by_day`, plus `basis` times its column of `free`.
    # So no move passes over the days: it needs only basis' Q basis.
    basis, size = np.hstack([z, state.factors]), len(means)
    by_day = np.hstack([np.eye(q), state.factor_slopes])
    free = np.diag(1.0 * (np.arange(size) >= q))
    grams = {}
    for persistence in set(given.structure.factor_persistence):
        decay = given.structure.decay(np.array([persistence]))
        grams[persistence] = basis.T @ autoregression(decay, 1 - decay**2).times(basis)

    for k, persistence in enumerate(given.structure.factor_persistence, q):
        gram = grams[persistence]
        free[:q, k] += by_day[:, k]
        precision = gram[:q, :q] + np.eye(q) / FACTOR_SLOPE_VARIANCE
        by_day[:, k] = draw_gaussian(rng, precision, gram[:q] @ free[:, k])
        free[:q, k] -= by_day[:, k]

        products = by_day.T @ by_day / FACTOR_SLOPE_VARIANCE + free.T @ gram @ free
        rows, others = deviations(state), np.arange(size) != k
        apart = rows[:, k]
        precision = products + np.diag(apart @ apart / spreads + means[k] ** 2 / variances)
        shift = apart @ rows / spreads + means[k] * means / variances - products[k]
        gamma = np.zeros(size)
        gamma[others] = draw_gaussian(rng, precision[others][:, others], shift[others])
        slopes -= np.outer(slopes[:, k], gamma)
        state.kind_slopes -= np.outer(state.kind_slopes[:, k], gamma)
        means -= means[k] * gamma
        gamma[k] = 1
        by_day[:, k], free[:, k] = by_day @ gamma, free @ gamma

        shape, rate = LOADING_SPREAD_PRIOR
        rate = gamma @ products @ gamma / 2 + rate / spreads[k]
        c = np.sqrt(rate / rng.gamma((len(z) + q) / 2 + shape))
        if accepts(rng, np.log(c) - (c**2 - 1) * means[k] ** 2 / variances[k] / 2):
            by_day[:, k], free[:, k] = by_day[:, k] / c, free[:, k] / c
            slopes[:, k], means[k], spreads[k] = slopes[:, k] * c, means[k] * c, spreads[k] * c**2
            state.kind_slopes[:, k] *= c
    state.factor_slopes, state.factors = by_day[:, q:].copy(), basis @ free[:, q:]
