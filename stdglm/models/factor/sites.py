"""The steps for each site's own series a + u + ε, given the days.

With a and u integrated out, a Kalman filter gives the likelihood ℓ_s of each site's readings.
"""

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.gaussian import regimes, site_filter
from stdglm.gaussian.conjugate import Normal, draw_gaussian, draw_regression
from stdglm.mcmc.moves import accepts
from stdglm.models.design import BETA_VARIANCE, LEVEL_VARIANCE
from stdglm.models.factor import kinds, priors
from stdglm.models.factor.given import Given
from stdglm.models.factor.state import State


def draw_site_scales(given: Given, rng: Rng, state: State) -> None:
    """A random walk on each log σ²(s), then on each log ρ²(s). The ratio is of ℓ_s × prior."""
    y = given.own_series(state)
    current = site_filter.log_likelihoods(y, given.system(state))
    for name, scales in {"noise": state.noise_scales, "passing": state.passing_scales}.items():
        prior, old = Normal(scales.mean, priors.SITE_SCALE_SD), scales.logs
        scales.logs = old + state.moves[name].propose(rng)
        proposed = site_filter.log_likelihoods(y, given.system(state))
        log_ratio = proposed - current + prior.log_density(scales.logs) - prior.log_density(old)
        accepted = accepts(rng, log_ratio)
        scales.logs = np.where(accepted, scales.logs, old)
        current = np.where(accepted, proposed, current)
        if state.tuning:
            state.moves[name].tune(accepted)


def draw_drift(given: Given, rng: Rng, state: State) -> None:
    """A random walk on the log variance of a's calm steps. The ratio is of Π_s ℓ_s × prior."""
    y, prior, move = given.own_series(state), priors.SIZE_PRIORS["drift"], state.moves["drift"]

    def density() -> float:
        likelihood = site_filter.log_likelihoods(y, given.system(state)).sum()
        return likelihood + prior.log_density(state.sizes["drift"])

    old, current = state.sizes["drift"], density()
    state.sizes["drift"] = old + move.propose(rng)[0]
    if not (accepted := accepts(rng, density() - current)):
        state.sizes["drift"] = old
    if state.tuning:
        move.tune(accepted)


def draw_regimes(given: Given, rng: Rng, state: State) -> None:
    """Each cell's regime given all the others, in the order of time."""
    y, calm, laws = given.own_series(state), given.calm(state), given.laws(state)
    system = regimes.system_of(calm, laws, state.regime)
    chances = given.tails.probabilities(state.chances)
    state.regime = regimes.draw_regimes(
        rng.random(y.shape), y, system, calm, laws, chances, given.cell_kinds
    )


def draw_slopes(given: Given, rng: Rng, state: State) -> None:
    """β_x, and then each site's slopes and loadings, by generalised least squares.

    The sites' kinds are integrated out, so they are drawn again at once.
    """
    x, cells = given.regressors(state), given.design.cells
    gains = site_filter.gains_of(given.system(state))
    y = state.readings - (state.city[:, None] + state.level_mean)
    if len(cells):
        errors = [site_filter.one_step_errors(c, gains) for c in (y - x @ state.slopes.T, *cells)]
        white = (np.array(errors) * np.sqrt(gains.precision)).reshape(len(errors), -1).T
        state.cell_beta = draw_regression(rng, white, np.full(len(cells), BETA_VARIANCE))
        y -= np.tensordot(state.cell_beta, cells, 1)
    products = site_filter.regression_products(y, x, gains)
    precision, shift = kinds.slope_prior(given, state)
    state.slopes = draw_gaussian(
        rng, products[:, :-1, :-1] + precision, products[:, -1, :-1] + shift
    )
    kinds.draw_kinds(given, rng, state)


def draw_site_paths(given: Given, rng: Rng, state: State) -> None:
    """a and u, by the simulation smoother."""
    y, system = given.own_series(state), given.system(state)
    state.level, state.passing = site_filter.draw_states(
        rng, y, system, site_filter.gains_of(system)
    )


def draw_site_priors(given: Given, rng: Rng, state: State) -> None:
    """The mean, then the variance, of each quantity that is normal over the sites. Conjugate."""
    n = len(state.slopes)

    def draw_mean(values: Floats, spread: Floats | float, prior: Normal) -> Floats:
        precision = n / spread + prior.sd**-2
        centre = (values.sum(axis=0) / spread + prior.mean * prior.sd**-2) / precision
        return rng.normal(centre, precision**-0.5)

    first = state.level[0] + state.level_mean
    mean = float(draw_mean(first, priors.FIRST_LEVEL_VARIANCE, Normal(0, LEVEL_VARIANCE**0.5)))
    state.level += state.level_mean - mean
    state.level_mean = mean

    prior = Normal(0, np.sqrt(given.mean_variances))
    own = state.slopes - state.kinds @ state.kind_slopes
    state.slope_means = draw_mean(own, state.slope_spreads, prior)
    apart = kinds.deviations(state)
    state.slope_spreads = given.spread_prior.draw_given(rng, len(apart), (apart**2).sum(axis=0))

    for scales in (state.noise_scales, state.passing_scales):
        prior, spread = priors.SITE_SCALE_MEAN_PRIOR, priors.SITE_SCALE_SD**2
        scales.mean = float(draw_mean(scales.logs, spread, prior))
