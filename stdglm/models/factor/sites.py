"""The steps for each site's own series a + u + ε, given the days.

With a and u integrated out, a Kalman filter gives the likelihood ℓ_s of each site's readings.
"""

import numpy as np
from scipy.special import betaln

from stdglm.arrays import Floats, Ints, Rng
from stdglm.compiled import compiled
from stdglm.gaussian import regimes, site_filter
from stdglm.gaussian.conjugate import Normal, draw_gaussian, draw_regression
from stdglm.mcmc.moves import accepts
from stdglm.models.design import BETA_VARIANCE, LEVEL_VARIANCE
from stdglm.models.factor import priors, tails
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


def draw_sizes(given: Given, rng: Rng, state: State) -> None:
    """A random walk on each size that the sites share. The ratio is of Π_s ℓ_s × prior."""
    y = given.own_series(state)
    current = site_filter.log_likelihoods(y, given.system(state)).sum()
    for name in given.tails.learnt_sizes:
        prior, old = priors.SIZE_PRIORS[name], state.sizes[name]
        new = state.sizes[name] = old + state.moves[name].propose(rng)[0]
        proposed = site_filter.log_likelihoods(y, given.system(state)).sum()
        accepted = accepts(
            rng, proposed - current + prior.log_density(new) - prior.log_density(old)
        )
        state.sizes[name], current = (new, proposed) if accepted else (old, current)
        if state.tuning:
            state.moves[name].tune(accepted)


def draw_regimes(given: Given, rng: Rng, state: State) -> None:
    """Each cell's regime given all the others, in the order of time."""
    y, calm, laws = given.own_series(state), given.calm(state), given.laws(state)
    system = regimes.system_of(calm, laws, state.regime)
    chances = given.tails.probabilities(state.chances)
    state.regime = regimes.draw_regimes(
        rng.random(y.shape), y, system, calm, laws, chances, given.cell_kinds
    )


def draw_chances(given: Given, rng: Rng, state: State) -> None:
    """A random walk on each regime's log odds, with the sites' chances integrated out: the ratio
    is of beta-binomial probabilities × prior. Then those chances, which are beta."""
    informative, shapes, move = given.tails.informative, priors.CHANCE_SHAPES, state.moves["odds"]
    # For each regime, how the cells at which it was tried came out, as (R − 1, n, R).
    tally = _tally(given.cell_kinds, state.regime, *informative.shape)
    tried = np.tensordot(informative.T[1:], tally, 1)
    hits = np.array([cells[:, r] for r, cells in enumerate(tried, 1)]).T
    misses = np.array(
        [cells[:, 0] + cells[:, r + 1 :].sum(1) for r, cells in enumerate(tried, 1)]
    ).T

    def density(log_odds: Floats) -> Floats:
        beta = shapes * np.exp(-log_odds)
        likelihood = betaln(shapes + hits, beta + misses) - betaln(shapes, beta)
        return likelihood.sum(axis=0) + priors.LOG_ODDS_PRIOR.log_density(log_odds)

    proposal = state.log_odds + move.propose(rng)
    accepted = accepts(rng, density(proposal) - density(state.log_odds))
    state.log_odds = np.where(accepted, proposal, state.log_odds)
    state.chances = tails.draw_chances(rng, state.log_odds, hits, misses)
    if state.tuning:
        move.tune(accepted)


@compiled
def _tally(kinds: Ints, regime: Ints, kind_count: int, regime_count: int) -> Ints:
    tally = np.zeros((kind_count, kinds.shape[1], regime_count), np.int64)
    for t in range(len(kinds)):
        for s in range(kinds.shape[1]):
            tally[kinds[t, s], s, regime[t, s]] += 1
    return tally


def draw_slopes(given: Given, rng: Rng, state: State) -> None:
    """β_x, and then each site's slopes and loadings, by generalised least squares."""
    x, cells = given.regressors(state), given.design.cells
    gains = site_filter.gains_of(given.system(state))
    y = state.readings - (state.city[:, None] + state.level_mean)
    if len(cells):
        errors = [site_filter.one_step_errors(c, gains) for c in (y - x @ state.slopes.T, *cells)]
        white = (np.array(errors) * np.sqrt(gains.precision)).reshape(len(errors), -1).T
        state.cell_beta = draw_regression(rng, white, np.full(len(cells), BETA_VARIANCE))
        y -= np.tensordot(state.cell_beta, cells, 1)
    products = site_filter.regression_products(y, x, gains)
    precision = products[:, :-1, :-1] + np.diag(1 / state.slope_spreads)
    shift = products[:, -1, :-1] + state.slope_means / state.slope_spreads
    state.slopes = draw_gaussian(rng, precision, shift)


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
    mean = float(draw_mean(first, state.level_variance, Normal(0, LEVEL_VARIANCE**0.5)))
    state.level += state.level_mean - mean
    state.level_mean = mean
    state.level_variance = priors.FIRST_LEVEL_PRIOR.draw_given(rng, n, ((first - mean) ** 2).sum())

    prior = Normal(0, np.sqrt(given.mean_variances))
    state.slope_means = draw_mean(state.slopes, state.slope_spreads, prior)
    squares = ((state.slopes - state.slope_means) ** 2).sum(axis=0)
    state.slope_spreads = given.spread_prior.draw_given(rng, n, squares)

    for scales in (state.noise_scales, state.passing_scales):
        prior, spread = priors.SITE_SCALE_MEAN_PRIOR, priors.SITE_SCALE_SD**2
        scales.mean = float(draw_mean(scales.logs, spread, prior))
