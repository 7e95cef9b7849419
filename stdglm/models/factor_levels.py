"""The prior of the sites' first levels: an intercept, site covariates, a Matérn field and a nugget."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular

from stdglm.arrays import Floats, Rng
from stdglm.inference.conjugate import draw_regression
from stdglm.models.design import LEVEL_VARIANCE
from stdglm.models.factor_state import LEVEL_PRIOR, State
from stdglm.spatial.knots import knot_features


@dataclass(frozen=True)
class LevelField:
    sites: Floats
    covariates: Floats  # (n, c)
    knots: Floats
    diameter: float
    nu: float

    def priors(self) -> Callable[[Floats], tuple[Floats, Floats, Floats]]:
        """From the scales to X, v and d, where a_1 = X w + N(0, diag d) and w ~ N(0, diag v)."""

        @lru_cache(4)
        def at_range(log_range: float) -> tuple[Floats, Floats]:
            kappa = self.diameter * np.exp(log_range)
            features, left = knot_features(self.sites, self.knots, kappa, self.nu)
            return np.hstack([np.ones((len(left), 1)), self.covariates, features]), left

        def prior(scales: Floats) -> tuple[Floats, Floats, Floats]:
            (x, left), (field, nugget, slopes) = at_range(scales[0]), np.exp(scales[1:])
            sizes = [1, self.covariates.shape[1], len(self.knots)]
            return x, np.repeat([LEVEL_VARIANCE, slopes, field], sizes), nugget + field * left

        return prior

    def draw(self, rng: Rng, state: State) -> State:
        """The scales with the weights integrated out, and then the weights."""
        prior, first = self.priors(), state.level[0]

        def density(scales: Floats) -> float:
            x, v, d = prior(scales)
            white = x / np.sqrt(d)[:, None]
            root = np.linalg.cholesky(white.T @ white + np.diag(1 / v))
            explained = solve_triangular(root, (first / d) @ x, lower=True, check_finite=False)
            log_det = np.log(d).sum() + np.log(v).sum() + 2 * np.log(np.diag(root)).sum()
            squares = first @ (first / d) - explained @ explained
            return LEVEL_PRIOR.log_density(scales) - (log_det + squares) / 2

        scales = state.moves["level"].step(rng, density, state.level_scales, state.tuning)
        x, v, d = prior(scales)
        weights = draw_regression(rng, np.column_stack([first, x]) / np.sqrt(d)[:, None], v)
        state.level_scales, state.level_weights = scales, weights
        state.level_mean, state.level_variance = x @ weights, d
        return state
