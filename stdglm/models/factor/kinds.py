"""A site's slopes and loadings follow its kind k, which its hours show:

(b(s), L(s)) ~ N(means + B'k(s), diag spreads),    each row of B ~ N(0, diag spreads).
"""

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.gaussian.conjugate import draw_gaussian
from stdglm.models.factor.given import Given
from stdglm.models.factor.state import State


def slope_prior(given: Given, state: State) -> tuple[Floats, Floats]:
    """The precision P of a site's slopes, and P times their mean, with its kind integrated out."""
    effects, spreads = state.kind_slopes, state.slope_spreads
    if not len(effects):
        return np.diag(1 / spreads), state.slope_means / spreads
    precision = np.linalg.inv(np.diag(spreads) + effects.T @ given.kinds.covariances @ effects)
    means = state.slope_means + given.kinds.means @ effects
    return precision, np.einsum("sij,sj->si", precision, means)


def draw_kinds(given: Given, rng: Rng, state: State) -> None:
    """Each k(s) given the site's slopes, and then B given all of them. Both are regressions."""
    if not len(effects := state.kind_slopes):
        return
    apart, scaled = state.slopes - state.slope_means, effects / state.slope_spreads
    by_hours = np.linalg.inv(given.kinds.covariances)
    shift = np.einsum("sij,sj->si", by_hours, given.kinds.means) + apart @ scaled.T
    kinds = state.kinds = draw_gaussian(rng, by_hours + scaled @ effects.T, shift)
    gram, spreads = kinds.T @ kinds + np.eye(len(effects)), state.slope_spreads[:, None]
    state.kind_slopes = draw_gaussian(rng, gram / spreads[..., None], apart.T @ kinds / spreads).T


def deviations(state: State) -> Floats:
    """All the rows that are N(0, diag spreads): each site's own part, and B."""
    own = state.slopes - state.slope_means - state.kinds @ state.kind_slopes
    return np.vstack([own, state.kind_slopes])
