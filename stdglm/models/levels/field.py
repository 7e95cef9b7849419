"""The average count at a site without a counter, from the averages x at the counted sites:

h = ((x / G)^p − 1) / p = intercept + site covariates + a Matérn field + a nugget.

G is the geometric mean, which makes the Jacobian of the Box–Cox power p equal 1. Levels are
skewed to the left in logarithms, so p = 0 would predict far too many very busy sites.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import boxcox, expit, log_expit

from stdglm.arrays import Floats, Rng
from stdglm.gaussian.conjugate import draw_regression
from stdglm.models.design import LEVEL_VARIANCE
from stdglm.models.factor.state import LEVEL_PRIOR, State
from stdglm.spatial.knots import knot_features

Prior = Callable[[Floats], tuple[Floats, Floats, Floats]]


def factor_and_level(y: Floats) -> tuple[Floats, Floats]:
    """y ≈ a day factor times a site level, each a ratio of sums. NaN where nothing was counted."""
    seen, factor = 1.0 * ~np.isnan(y), np.ones(len(y))
    by_time, by_site = np.nansum(y, axis=1), np.nansum(y, axis=0)
    with np.errstate(invalid="ignore"):
        for _ in range(100):
            level = by_site / (np.nan_to_num(factor) @ seen)
            factor = by_time / (seen @ np.nan_to_num(level))
    return factor, level


def site_averages(counts: Floats) -> Floats:
    """Each site's mean count over the whole period, with its gaps filled by day factors."""
    factor, level = factor_and_level(counts + 0.5)
    return level * np.nanmean(factor)


@dataclass(frozen=True)
class LevelField:
    averages: Floats  # x
    sites: Floats  # the counted ones to fit, or the new ones to predict
    covariates: Floats  # (sites, c)
    knots: Floats
    diameter: float
    nu: float
    warped: bool

    def power(self, scales: Floats) -> float:
        return expit(scales[4]) * self.warped

    def priors(self) -> Prior:
        """From the scales to X, v and d, where h = X w + N(0, diag d) and w ~ N(0, diag v)."""

        @lru_cache(4)
        def at_range(log_range: float) -> tuple[Floats, Floats]:
            kappa = self.diameter * np.exp(log_range)
            features, left = knot_features(self.sites, self.knots, kappa, self.nu)
            return np.hstack([np.ones((len(left), 1)), self.covariates, features]), left

        def prior(scales: Floats) -> tuple[Floats, Floats, Floats]:
            (x, left), (field, nugget, slopes) = at_range(scales[0]), np.exp(scales[1:4])
            sizes = [1, self.covariates.shape[1], len(self.knots)]
            return x, np.repeat([LEVEL_VARIANCE, slopes, field], sizes), nugget + field * left

        return prior

    def draw(self, rng: Rng, state: State) -> State:
        """The scales with the weights integrated out, and then the weights."""
        prior, relative = self.priors(), self.averages / self._centre

        def density(scales: Floats) -> float:
            (x, v, d), h = prior(scales), boxcox(relative, self.power(scales))
            white = x / np.sqrt(d)[:, None]
            root = np.linalg.cholesky(white.T @ white + np.diag(1 / v))
            explained = solve_triangular(root, (h / d) @ x, lower=True, check_finite=False)
            log_det = np.log(d).sum() + np.log(v).sum() + 2 * np.log(np.diag(root)).sum()
            squares = h @ (h / d) - explained @ explained
            return LEVEL_PRIOR.log_density(scales) - (log_det + squares) / 2

        start = _to_total(state.level_scales)
        moved = state.moves["level"].step(
            rng, lambda x: density(_from_total(x)), start, state.tuning
        )
        scales = _from_total(moved)
        (x, v, d), h = prior(scales), boxcox(relative, self.power(scales))
        state.level_scales = scales
        state.level_weights = draw_regression(rng, np.column_stack([h, x]) / np.sqrt(d)[:, None], v)
        return state

    def predict(self, rng: Rng, scales: Floats, weights: Floats) -> Floats:
        """The logarithm of each site's average, at most twice the busiest counted site's."""
        (x, _, d), p = self.priors()(scales), self.power(scales)
        h = rng.normal(x @ weights, np.sqrt(d))
        # The rare h below −1 / p, which no count maps to, is reflected.
        relative = np.log(np.abs(1 + p * h)) / p if p > 1e-9 else h
        return np.minimum(np.log(self._centre) + relative, np.log(2 * self.averages.max()))

    @property
    def _centre(self) -> float:
        return float(np.exp(np.log(self.averages).mean()))


def _to_total(scales: Floats) -> Floats:
    """The log sum and the log ratio of the field's variance and the nugget; the Jacobian is 1.

    The data know the sum, which in the two logarithms is a bent ridge.
    """
    kappa, field, nugget, *rest = scales
    return np.array([kappa, np.logaddexp(field, nugget), field - nugget, *rest])


def _from_total(x: Floats) -> Floats:
    kappa, total, ratio, *rest = x
    return np.array([kappa, total + log_expit(ratio), total + log_expit(-ratio), *rest])
