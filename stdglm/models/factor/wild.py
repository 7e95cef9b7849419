"""The steps for how common and how large the regimes are, given where they occur."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaln

from stdglm.arrays import Floats, Ints, Rng
from stdglm.compiled import compiled
from stdglm.mcmc.moves import accepts, bactrian
from stdglm.models.factor import priors, tails
from stdglm.models.factor.given import Given
from stdglm.models.factor.priors import CHANGE, OUTLIER
from stdglm.models.factor.state import State

# These densities cost little, so each walk takes enough steps to come close to a fresh draw.
_STEPS = 4


def draw_sizes(given: Given, rng: Rng, state: State) -> None:
    """Random walks on the log variances of a change and of an outlier, given a and u.

    At a change, a's step is normal with the calm variance plus the change's. So is the residual at
    an outlier. The ratio is of those densities × prior.
    """
    calm = given.calm(state)
    if given.tails.jump_sd is None:
        time, site = np.nonzero(state.regime == CHANGE)
        steps = state.level[time, site] - state.level[time - 1, site]
        _draw_size(rng, state, "change", steps, calm.steps[time])
    if given.tails.outlier_sd is None:
        time, site = np.nonzero(state.regime == OUTLIER)
        usual = calm.noise[0][time] * calm.noise[1][site] + calm.reading[time, site]
        _draw_size(rng, state, "outlier", given.residuals(state)[time, site], usual)


def _draw_size(rng: Rng, state: State, name: str, values: Floats, calm: Floats) -> None:
    prior = priors.SIZE_PRIORS[name]

    def density(size: Floats) -> Floats:
        variances = calm + np.exp(size)
        return prior.log_density(size) - (values**2 / variances + np.log(variances)).sum() / 2

    sd = 1 / np.sqrt(prior.sd**-2 + len(values) / 2)
    state.sizes[name] = _walk(rng, density, np.array([state.sizes[name]]), sd)[0]


def draw_chances(given: Given, rng: Rng, state: State) -> None:
    """A random walk on each regime's log odds, with the sites' chances integrated out: the ratio
    is of beta-binomial probabilities × prior. Then those chances, which are beta."""
    informative, shapes = given.tails.informative, priors.CHANCE_SHAPES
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

    expected = (hits + misses).mean(axis=0) * np.exp(priors.LOG_ODDS_PRIOR.mean)  # hits at a site
    sd = 1 / np.sqrt(
        priors.LOG_ODDS_PRIOR.sd**-2 + len(hits) / (1 / shapes + 1 / (expected + 1e-9))
    )
    state.log_odds = _walk(rng, density, state.log_odds, sd)
    state.chances = tails.draw_chances(rng, state.log_odds, hits, misses)


@compiled
def _tally(kinds: Ints, regime: Ints, kind_count: int, regime_count: int) -> Ints:
    tally = np.zeros((kind_count, kinds.shape[1], regime_count), np.int64)
    for t in range(len(kinds)):
        for s in range(kinds.shape[1]):
            tally[kinds[t, s], s, regime[t, s]] += 1
    return tally


def _walk(rng: Rng, density: Callable[[Floats], Floats], x: Floats, sd: Floats) -> Floats:
    """For independent entries, whose conditional sds are about `sd`."""
    current = density(x)
    for _ in range(_STEPS):
        proposal = x + 2 * sd * bactrian(rng, len(x))
        proposed = density(proposal)
        accepted = accepts(rng, proposed - current)
        x, current = np.where(accepted, proposal, x), np.where(accepted, proposed, current)
    return x
