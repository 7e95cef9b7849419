"""The average count at a site without a counter, from the averages x at the counted sites:

h = ((x / G)^p − 1) / p = intercept + site covariates + a Matérn field + a nugget.

G is the geometric mean, which makes the Jacobian of the Box–Cox power p equal 1. Levels are
skewed to the left in logarithms, so p = 0 would predict far too many very busy sites.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import boxcox, expit, log_expit

from stdglm.arrays import Floats, Rng
from stdglm.gaussian.conjugate import Normal, draw_regression
from stdglm.mcmc.chains import Values
from stdglm.mcmc.moves import Metropolis, PlainMetropolis
from stdglm.models.design import LEVEL_VARIANCE
from stdglm.spatial.knots import knot_features


class LevelScales(NamedTuple):
    log_range: float  # κ over the sites' diameter
    log_field: float  # the variances of the field, the nugget and the site covariates' β
    log_nugget: float
    log_slopes: float
    logit_power: float


LEVEL_PRIOR = Normal(
    LevelScales(*np.log([0.2, 0.3, 0.2, 0.02, 1])), np.array([1, 1.2, 1.2, 1, 1.5])
)


@dataclass
class LevelState:
    scales: LevelScales
    weights: Floats  # the intercept, the site covariates' β, and the knots' z
    move: Metropolis | PlainMetropolis


@dataclass(frozen=True)
class LevelField:
    averages: Floats  # x
    sites: Floats  # the counted ones to fit, or the new ones to predict
    covariates: Floats  # (sites, c)
    knots: Floats
    diameter: float
    nu: float
    warped: bool

    def power(self, scales: LevelScales) -> float:
        return expit(scales.logit_power) * self.warped

    def priors(self) -> Callable[[LevelScales], tuple[Floats, Floats, Floats]]:
        """From the scales to X, v and d, where h = X w + N(0, diag d) and w ~ N(0, diag v)."""

        @lru_cache(4)
        def at_range(log_range: float) -> tuple[Floats, Floats]:
            kappa = self.diameter * np.exp(log_range)
            features, left = knot_features(self.sites, self.knots, kappa, self.nu)
            return np.hstack([np.ones((len(left), 1)), self.covariates, features]), left

        def prior(scales: LevelScales) -> tuple[Floats, Floats, Floats]:
            x, left = at_range(scales.log_range)
            field, nugget, slopes = np.exp([scales.log_field, scales.log_nugget, scales.log_slopes])
            sizes = [1, self.covariates.shape[1], len(self.knots)]
            return x, np.repeat([LEVEL_VARIANCE, slopes, field], sizes), nugget + field * left

        return prior

    def start(self, rng: Rng) -> LevelState:
        scales = LevelScales(*rng.normal(*LEVEL_PRIOR))
        return LevelState(scales, np.zeros(0), Metropolis(len(scales)))

    def draw(self, rng: Rng, state: LevelState, tuning: bool) -> None:
        """Metropolis on the scales with the weights integrated out; then the weights, exactly."""
        prior, relative = self.priors(), self.averages / self._centre

        def density(scales: LevelScales) -> float:
            (x, v, d), h = prior(scales), boxcox(relative, self.power(scales))
            white = x / np.sqrt(d)[:, None]
            root = np.linalg.cholesky(white.T @ white + np.diag(1 / v))
            explained = solve_triangular(root, (h / d) @ x, lower=True, check_finite=False)
            log_det = np.log(d).sum() + np.log(v).sum() + 2 * np.log(np.diag(root)).sum()
            squares = h @ (h / d) - explained @ explained
            return LEVEL_PRIOR.log_density(np.array(scales)).sum() - (log_det + squares) / 2

        start = _to_total(state.scales)
        state.scales = _from_total(
            state.move.step(rng, lambda x: density(_from_total(x)), start, tuning)
        )
        (x, v, d), h = prior(state.scales), boxcox(relative, self.power(state.scales))
        state.weights = draw_regression(rng, np.column_stack([h, x]) / np.sqrt(d)[:, None], v)

    def slopes(self, state: LevelState) -> Floats:
        return state.weights[1 : 1 + self.covariates.shape[1]]

    def parameters(self, state: LevelState) -> Values:
        return {
            "kappa": self.diameter * np.exp(state.scales.log_range),
            "sigma2": np.exp(state.scales.log_field),
            "nugget": np.exp(state.scales.log_nugget),
            "power": self.power(state.scales),
        }

    def stored(self, state: LevelState) -> Values:
        return {"level_scales": state.scales, "level_weights": state.weights}

    def predict(self, rng: Rng, scales: LevelScales, weights: Floats) -> Floats:
        """The logarithm of each site's average."""
        (x, _, d), p = self.priors()(scales), self.power(scales)
        h = rng.normal(x @ weights, np.sqrt(d))
        # The rare h below −1 / p, which no count maps to, is reflected.
        relative = np.log(np.abs(1 + p * h)) / p if p > 1e-9 else h
        return np.log(self._centre) + relative

    @property
    def _centre(self) -> float:
        return float(np.exp(np.log(self.averages).mean()))


def _to_total(scales: LevelScales) -> Floats:
    """The log sum and the log ratio of the field's variance and the nugget; the Jacobian is 1.

    The data know the sum, which in the two logarithms is a bent ridge.
    """
    kappa, field, nugget, *rest = scales
    return np.array([kappa, np.logaddexp(field, nugget), field - nugget, *rest])


def _from_total(x: Floats) -> LevelScales:
    kappa, total, ratio, *rest = x
    return LevelScales(kappa, total + log_expit(ratio), total + log_expit(-ratio), *rest)
