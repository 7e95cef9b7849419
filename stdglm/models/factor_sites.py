"""The factor model's steps for each site's own series, given the days.

The first two integrate a and u out, and leave them stale; the third draws them afresh.
"""

from dataclasses import replace

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.inference import regimes, site_filter
from stdglm.inference.conjugate import draw_gaussian, draw_regression
from stdglm.models.design import BETA_VARIANCE
from stdglm.models.factor_inputs import Inputs
from stdglm.models.factor_state import (
    JUMP_PRIOR,
    NOISE_PRIOR,
    SCALE_SPREAD_PRIOR,
    SITE_PRIOR,
    State,
)


def draw_site_scales(data: Inputs, rng: Rng, state: State) -> State:
    """The scales that all sites share, then each site's own two, then their spread."""
    y = state.log_rates - data.shared(state) - state.level_mean
    offsets = state.log_variances - state.site_scales[:2, None]

    def likelihoods(scales: Floats, own: Floats) -> Floats:
        trial = replace(state, site_scales=scales, log_variances=scales[:2, None] + own)
        return site_filter.log_likelihoods(y, data.system(trial))

    def density(scales: Floats) -> float:
        return likelihoods(scales, offsets).sum() + SITE_PRIOR.log_density(scales)

    scales = state.moves["site"].step(rng, density, state.site_scales, state.tuning)
    current = likelihoods(scales, offsets)
    for row, move in enumerate(state.moves["own"]):
        trial = offsets.copy()
        trial[row] += move.propose(rng)
        proposed = likelihoods(scales, trial)
        prior = (offsets[row] ** 2 - trial[row] ** 2) / (2 * state.scale_spreads[row])
        accepted = -rng.standard_exponential(len(prior)) < proposed - current + prior
        offsets, current = np.where(accepted, trial, offsets), np.where(accepted, proposed, current)
        if state.tuning:
            move.tune(accepted)

    own, n = scales[:2, None] + offsets, offsets.shape[1]
    state.scale_spreads = SCALE_SPREAD_PRIOR.draw_given(rng, n, (offsets**2).sum(axis=1))
    prior_precision = SITE_PRIOR.sd[:2] ** -2.0
    shift = own.sum(axis=1) / state.scale_spreads + SITE_PRIOR.mean[:2] * prior_precision
    medians = draw_gaussian(rng, np.diag(n / state.scale_spreads + prior_precision), shift)
    state.site_scales, state.log_variances = np.append(medians, scales[2:]), own
    return state


def draw_regimes(data: Inputs, rng: Rng, state: State) -> State:
    """Which steps are jumps and which counts are outliers, and then how common those are."""
    structure, y = data.structure, state.log_rates - data.shared(state) - state.level_mean
    state.step_regime, state.noise_regime = regimes.draw_regimes(
        rng.random(y.shape),
        y,
        data.system(state),
        data.calm(state),
        structure.jumps,
        structure.jump_shares(state.jump_shares),
        structure.inflations,
        np.tile(state.noise_shares, (y.shape[1], 1)),
    )

    def shares(prior: Floats, drawn: np.ndarray, kinds: int) -> Floats:
        return rng.dirichlet(prior[:kinds] + np.bincount(drawn.ravel(), minlength=kinds))

    long, steps = structure.gaps[1:] > 1, state.step_regime[1:]
    pairs = zip(JUMP_PRIOR, (steps[~long], steps[long]))
    state.jump_shares = np.array([shares(*pair, len(structure.jumps)) for pair in pairs])
    state.noise_shares = shares(NOISE_PRIOR, state.noise_regime, len(structure.inflations))
    return state


def draw_site_paths(data: Inputs, rng: Rng, state: State) -> State:
    """Slopes and loadings by generalised least squares, and then a and u."""
    system, x, cells = data.system(state), data.regressors(state), data.design.cells
    gains = site_filter.gains_of(system)
    y = state.log_rates - state.city[:, None] - state.level_mean
    if len(cells):
        errors = [site_filter.one_step_errors(c, gains) for c in (y - x @ state.slopes.T, *cells)]
        white = (errors * np.sqrt(gains.precision)).reshape(len(errors), -1).T
        state.cell_beta = draw_regression(rng, white, np.full(len(cells), BETA_VARIANCE))
        y -= np.tensordot(state.cell_beta, cells, 1)
    products = site_filter.regression_products(y, x, gains)
    precision = products[:, :-1, :-1] + np.diag(1 / state.slope_spreads)
    shift = products[:, -1, :-1] + state.slope_means / state.slope_spreads
    state.slopes = draw_gaussian(rng, precision, shift)
    level, state.passing = site_filter.draw_states(rng, y - x @ state.slopes.T, system, gains)
    state.level = level + state.level_mean
    return state
