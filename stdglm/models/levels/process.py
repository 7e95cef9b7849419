"""The average count x at a site without a counter, from the averages at the known sites:

h = (((x + 1) / G)^p − 1) / p = a constant + the terms of `kernel` + a nugget + a known site's
error.

G is the geometric mean, which makes the Jacobian of the Box–Cox power p equal 1. Levels are
skewed to the left in logarithms, so p = 0 would predict far too many very busy sites. The scales,
which are the variances, the range κ and p, stand at their posterior mode. Given them h is Gaussian.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import lapack
from scipy.sparse import csr_array
from scipy.special import boxcox, expit, stdtrit

from stdglm.arrays import Floats, Ints, Rng
from stdglm.gaussian.conjugate import Normal
from stdglm.models.levels.kernel import Coded, Kernel
from stdglm.spatial.matern import diameter

CONSTANT_VARIANCE = 10.0
# The scales are log (κ / the sites' diameter), logit p, and the log variances of the nugget and
# terms.
_RANGE, _POWER, _NUGGET = Normal(np.log(0.2), 1.0), Normal(-1.0, 1.5), Normal(np.log(0.15), 1.2)
_VARIANCE = Normal(np.log(0.1), 1.5)
# Of the known sites: how many the scales are learnt from, and how many are used at all.
MOST_FOR_SCALES, MOST_KNOWN = 800, 5000
_NUDGE, _AT_ONCE = 1e-5, 1000


@dataclass(frozen=True)
class LevelModel:
    kernel: Kernel
    averages: Floats
    errors: Floats  # the sd of each one's logarithm
    warped: bool
    scales: Floats

    @classmethod
    def of(
        cls,
        known: pd.DataFrame,
        averages: Floats,
        errors: Floats,
        nu: float = 0.5,
        warped: bool = True,
        scales: Floats | None = None,
    ) -> "LevelModel":
        """The scales are learnt unless they are given."""
        model = cls(Kernel(known, nu), averages, errors, warped, np.zeros(0))._thinned(MOST_KNOWN)
        return replace(
            model, scales=model._thinned(MOST_FOR_SCALES)._mode() if scales is None else scales
        )

    @cached_property
    def names(self) -> list[str]:
        """Of the terms."""
        return [name for name, *_ in self.kernel.terms(self.kernel.coded(self.kernel.known[:1]), 1)]

    @cached_property
    def prior(self) -> Normal:
        return Normal(*np.transpose([_RANGE, _POWER, _NUGGET, *[_VARIANCE] * len(self.names)]))

    @cached_property
    def extent(self) -> float:
        return diameter(self.kernel.own.points)

    def kappa(self, scales: Floats) -> Floats:
        return self.extent * np.exp(scales[0])

    def power(self, scales: Floats) -> Floats:
        return expit(scales[1]) * self.warped

    @cached_property
    def centre(self) -> float:
        return float(np.exp(np.log1p(self.averages).mean()))

    def h(self, scales: Floats) -> Floats:
        return boxcox((self.averages + 1) / self.centre, self.power(scales))

    def in_counts(self, h: Floats) -> Floats:
        p = self.power(self.scales)
        relative = np.maximum(1 + p * h, 0) ** (1 / p) if p > 1e-6 else np.exp(h)
        return np.maximum(self.centre * relative - 1, 0)

    def parts(self, scales: Floats) -> Floats:
        """The covariance of h at the known sites: a matrix for the nugget, and one for each
        term."""
        n = len(self.averages)
        parts = np.empty((len(scales) - 2, n, n))
        parts[0] = np.exp(scales[2]) * np.eye(n)
        terms = self.kernel.terms(self.kernel.own, float(self.kappa(scales)))
        for part, variance, (_, between, own) in zip(parts[1:], np.exp(scales[3:]), terms):
            np.multiply(variance, between, out=part)
            np.fill_diagonal(part, variance * own)
        return parts

    def covariance(self, scales: Floats) -> Floats:
        between, own = self._between(self.kernel.own, scales)
        np.fill_diagonal(between, own + self._error_variances(scales))
        return between

    def _between(self, sites: Coded, scales: Floats) -> tuple[Floats, Floats]:
        """The covariances of h (sites, known), and its variance at each site."""
        total, own = CONSTANT_VARIANCE, CONSTANT_VARIANCE + np.exp(scales[2])
        terms = self.kernel.terms(sites, float(self.kappa(scales)))
        for variance, (_, between, itself) in zip(np.exp(scales[3:]), terms):
            total, own = total + variance * between, own + variance * itself
        return np.asarray(total), own

    def _error_variances(self, scales: Floats) -> Floats:
        return (self.errors * ((self.averages + 1) / self.centre) ** self.power(scales)) ** 2

    def _thinned(self, most: int) -> "LevelModel":
        if len(self.averages) <= most:
            return self
        kept = np.sort(np.random.default_rng(0).permutation(len(self.averages))[:most])
        kernel = Kernel(self.kernel.known.iloc[kept], self.kernel.nu)
        return replace(self, kernel=kernel, averages=self.averages[kept], errors=self.errors[kept])

    def log_posterior(self, scales: Floats) -> tuple[float, Floats, Floats]:
        """Up to a constant; its gradient; and its curvature, as the average information.

        With K the covariance, a = K⁻¹h and D the derivative of K, that of log N(h; 0, K) is
        (a'D a − trace K⁻¹D) / 2, less a' times the derivative of h.
        """
        parts, h = self.parts(scales), self.h(scales)
        covariance = CONSTANT_VARIANCE + parts.sum(axis=0) + np.diag(self._error_variances(scales))
        root = np.linalg.cholesky(covariance)
        precision = _inverse(root)
        a, (wider, steeper) = precision @ h, scales + _NUDGE * np.eye(len(scales))[:2]
        by_range = (self.covariance(wider) - covariance) / _NUDGE
        by_power = np.diag(self._error_variances(steeper) - self._error_variances(scales)) / _NUDGE
        h_by_power = (self.h(steeper) - h) / _NUDGE

        derivatives = [by_range, by_power, *parts]
        moved = np.array([d @ a for d in derivatives])
        gradient = (moved @ a - np.array([np.vdot(precision, d) for d in derivatives])) / 2
        gradient[1] -= a @ h_by_power
        curvature = moved @ precision @ moved.T / 2
        curvature[1, 1] += h_by_power @ precision @ h_by_power
        mean, sd = self.prior
        return (
            -a @ h / 2 - np.log(np.diag(root)).sum() + self.prior.log_density(scales).sum(),
            gradient - (scales - mean) / sd**2,
            curvature + np.diag(sd**-2.0),
        )

    def _mode(self) -> Floats:
        """Newton's method, with steps that are bounded, and halved until they go uphill."""
        scales = self.prior.mean
        height, gradient, curvature = self.log_posterior(scales)
        for _ in range(50):
            step = np.linalg.solve(curvature, gradient)
            if step @ gradient < 0.01:
                break
            step /= max(np.abs(step).max() / 1.5, 1)
            while (there := self.log_posterior(scales + step))[
                0
            ] < height and step @ gradient > 1e-4:
                step /= 2
            scales, (height, gradient, curvature) = scales + step, there
        return scales

    def draw_scales(self, rng: Rng, number: int) -> Floats:
        """From the normal approximation at the mode."""
        curvature = self._thinned(MOST_FOR_SCALES).log_posterior(self.scales)[2]
        return rng.multivariate_normal(
            self.scales, np.linalg.inv(curvature), number, method="cholesky"
        )

    @cached_property
    def precision(self) -> Floats:
        return _inverse(np.linalg.cholesky(self.covariance(self.scales)))

    @cached_property
    def pulls(self) -> Floats:
        return self.precision @ self.h(self.scales)

    @property
    def widening(self) -> float:
        """Of an sd. Few sites leave the scales uncertain, as they do in Student's t."""
        return stdtrit(max(len(self.averages) - 1, 3), 0.975) / 1.96

    def predict(
        self, table: pd.DataFrame, counted_by: csr_array | None = None
    ) -> tuple[Floats, Floats]:
        """The mean and the sd of h. Where a row of `counted_by` (rows, known) has weights, that
        street has the mean nugget of those known sites, and not one of its own."""
        means, variances, nugget = (
            np.empty(len(table)),
            np.empty(len(table)),
            np.exp(self.scales[2]),
        )
        for start in range(0, len(table), _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            between, own = self._between(self.kernel.coded(table[rows]), self.scales)
            if counted_by is not None:
                weights = counted_by[rows].toarray()
                between += nugget * weights
                own += nugget * ((weights**2).sum(axis=1) - weights.any(axis=1))
            means[rows] = between @ self.pulls
            variances[rows] = own - ((between @ self.precision) * between).sum(axis=1)
        return means, self.widening * np.sqrt(np.maximum(variances, 0))

    def draw(self, rng: Rng, table: pd.DataFrame, number: int) -> Floats:
        """Averages (number, rows), which are joint within each block of a thousand rows."""
        blocks: list[Floats] = [np.zeros((number, 0))]
        for start in range(0, len(table), _AT_ONCE):
            sites = self.kernel.coded(table[start : start + _AT_ONCE])
            between, own = self._between(sites, self.scales)
            among = np.full((len(own), len(own)), CONSTANT_VARIANCE)
            terms = self.kernel.terms(sites, float(self.kappa(self.scales)), sites)
            for variance, (_, correlations, _) in zip(np.exp(self.scales[3:]), terms):
                among += variance * correlations
            np.fill_diagonal(among, own)
            root = np.linalg.cholesky(among - between @ self.precision @ between.T)
            noise = rng.standard_normal((number, len(own))) @ root.T
            blocks.append(self.in_counts(between @ self.pulls + self.widening * noise))
        return np.hstack(blocks)

    def left_out(self, folds: Ints) -> tuple[Floats, Floats]:
        """The mean and the sd of h at each known site, given the other folds and the same
        scales."""
        means, sds = self.h(self.scales), np.empty(len(folds))
        for fold in np.unique(folds):
            own = np.flatnonzero(folds == fold)
            covariance = np.linalg.inv(self.precision[np.ix_(own, own)])
            means[own] -= covariance @ self.pulls[own]
            sds[own] = np.sqrt(np.diag(covariance))
        return means, self.widening * sds


def _inverse(root: Floats) -> Floats:
    lower = np.tril(lapack.dpotri(root, lower=True)[0])
    return lower + np.tril(lower, -1).T
