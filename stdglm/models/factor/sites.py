"""The factor model's steps for each site's own series, given the days.

The first two integrate a and u out, and leave them stale; the third draws them afresh.
"""

import numpy as np

from stdglm.arrays import Rng
from stdglm.gaussian import regimes, site_filter
from stdglm.gaussian.conjugate import draw_gaussian, draw_regression
from stdglm.mcmc.moves import accepts, bactrian
from stdglm.models.design import BETA_VARIANCE
from stdglm.models.factor.inputs import Inputs
from stdglm.models.factor.state import (
    LEAST_SCALE_RATES,
    MEAN_SCALE_RATE,
    OWN_CHANCE_PRIOR,
    SCALE_SHAPE,
    SHARED_CHANCE_PRIOR,
    State,
    scale_prior,
)


def draw_site_scales(data: Inputs, rng: Rng, state: State) -> None:
    """Each site's σ² and ρ², and then the rates of their priors."""
    y, own, system = data.own_series(state), state.log_variances, data.system(state)
    current = site_filter.log_likelihoods(y, system)
    for row, move in enumerate(state.moves["own"]):
        change = move.propose(rng)
        if row == 0:
            trial = system._replace(weight=data.weights(state, own[0] + change))
        else:
            trial = system._replace(passing=system.passing * np.exp(change))
        proposed, law = site_filter.log_likelihoods(y, trial), scale_prior(state.scale_rates[row])
        prior = law.log_density_of_log(own[row] + change) - law.log_density_of_log(own[row])
        accepted = accepts(rng, proposed - current + prior)
        own[row] += accepted * change
        current = np.where(accepted, proposed, current)
        if row == 0:
            system = system._replace(weight=data.weights(state, own[0]))
        if state.tuning:
            move.tune(accepted)

    # Given the variances, each rate is gamma, cut off below.
    shape, rates = own.shape[1] * SCALE_SHAPE + 1, state.scale_rates
    total = np.exp(-own).sum(axis=1) + 1 / MEAN_SCALE_RATE
    for size in (2 / np.sqrt(shape), 5 / shape):
        proposal = rates * np.exp(size * bactrian(rng, 2))
        log_ratio = shape * np.log(proposal / rates) - total * (proposal - rates)
        accepted = (proposal >= LEAST_SCALE_RATES) & accepts(rng, log_ratio)
        rates = np.where(accepted, proposal, rates)
    state.scale_rates = rates


def draw_regimes(data: Inputs, rng: Rng, state: State) -> None:
    """Which steps are jumps and which counts are outliers, and then how common those are."""
    structure, y = data.structure, data.own_series(state)
    state.step_regime, state.noise_regime = regimes.draw_regimes(
        rng.random(y.shape),
        y,
        data.system(state),
        structure.calm_steps(state.level_variance),
        structure.jump,
        structure.jump_chances(state.own_chances[0], state.shared_chances[0]),
        structure.noises(state.log_variances[0]),
        data.outlier_chances(state),
    )
    long, steps = structure.ticks[1:] > 1, state.step_regime[1:]
    at_edges = state.noise_regime * data.edges
    wild = np.array([steps[~long].sum(axis=0), (state.noise_regime - at_edges).sum(axis=0)])
    trials = np.array([np.full(y.shape[1], (~long).sum()), (~data.edges).sum(axis=0)])
    state.own_chances = rng.beta(
        OWN_CHANCE_PRIOR[:, :1] + wild, OWN_CHANCE_PRIOR[:, 1:] + trials - wild
    )
    wild = np.array([steps[long].sum(), at_edges.sum()])
    calm = np.array([steps[long].size, data.edges.sum()]) - wild
    state.shared_chances = rng.beta(
        SHARED_CHANCE_PRIOR[:, 0] + wild, SHARED_CHANCE_PRIOR[:, 1] + calm
    )


def draw_site_paths(data: Inputs, rng: Rng, state: State) -> None:
    """Slopes and loadings by generalised least squares, and then a and u."""
    system, x, cells = data.system(state), data.regressors(state), data.design.cells
    gains = site_filter.gains_of(system)
    y = state.log_rates - (state.city[:, None] + state.level_mean)
    if len(cells):
        errors = [site_filter.one_step_errors(c, gains) for c in (y - x @ state.slopes.T, *cells)]
        white = (np.array(errors) * np.sqrt(gains.precision)).reshape(len(errors), -1).T
        state.cell_beta = draw_regression(rng, white, np.full(len(cells), BETA_VARIANCE))
        state.cell_effect = np.tensordot(state.cell_beta, cells, 1)
        y -= state.cell_effect
    products = site_filter.regression_products(y, x, gains)
    precision = products[:, :-1, :-1] + np.diag(1 / state.slope_spreads)
    shift = products[:, -1, :-1] + state.slope_means / state.slope_spreads
    state.slopes = draw_gaussian(rng, precision, shift)
    level, state.passing = site_filter.draw_states(rng, y - x @ state.slopes.T, system, gains)
    state.level = level + state.level_mean
