"""Metropolis moves for a few hyperparameters. They tune during warm-up, and never after it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from stdglm.arrays import Floats, Rng

LogDensity = Callable[[Floats], float]

# The warm-up steps at which a move climbs towards the mode and measures the curvature there.
REFITS = (*range(10), 20, 40)
_DIFFERENCE = 0.01
# The best step of a Bactrian random walk, in standard deviations of a Gaussian target.
_BEST_SIZE = 2.3


def accepts(rng: Rng, log_ratio: float) -> bool:
    return bool(-rng.standard_exponential() < log_ratio)


def bactrian(rng: Rng, size: int) -> Floats:
    """Symmetric steps of unit variance that are never tiny (Yang and Rodríguez 2013)."""
    return np.copysign(0.95, rng.random(size) - 0.5) + 0.31 * rng.standard_normal(size)


@dataclass
class RandomWalk:
    """Independent scalar steps, each with a size that is tuned to accept 30% of the time."""

    sizes: Floats
    tunings: int = 0

    def propose(self, rng: Rng) -> Floats:
        return self.sizes * bactrian(rng, len(self.sizes))

    def tune(self, accepted: Floats | np.ndarray | bool) -> None:
        self.tunings += 1
        self.sizes = np.minimum(self.sizes * np.exp((accepted - 0.3) / (2 + self.tunings / 8)), 8)


@dataclass
class Metropolis:
    """One move along each column of L, where L L' approximates the target's covariance.

    L is lower triangular, so only the first move changes the first coordinate: put a costly one
    there. The moves are random walks during warm-up. After it, most are independent draws from a
    Student t fitted to the warm-up, wherever that is not much wider than the target.
    """

    size: int
    history: list[Floats] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.directions = 0.1 * np.eye(self.size)
        self.walk = RandomWalk(np.full(self.size, _BEST_SIZE))
        self._fitted: tuple[Floats, Floats, Floats] | None = None

    def step(self, rng: Rng, log_density: LogDensity, x: Floats, tune: bool) -> Floats:
        if not self.size:
            return x
        if tune and len(self.history) in REFITS:
            x, self.directions = newton_step(log_density, x)
        steps, corrections = self.walk.propose(rng), np.zeros(self.size)
        if not tune and len(self.history) > 2 * REFITS[-1]:
            inverse, centre, spread = self._fitted = self._fitted or self._fit()
            old, new = (inverse @ x - centre) / spread, rng.standard_t(6, self.size)
            independent = (spread < self.walk.sizes) & (rng.random(self.size) < 0.85)
            steps = np.where(independent, (new - old) * spread, steps)
            corrections = independent * 3.5 * (np.log1p(new**2 / 6) - np.log1p(old**2 / 6))

        current, accepted = log_density(x), np.zeros(self.size)
        for j in range(self.size):
            proposal = x + steps[j] * self.directions[:, j]
            # No log variance is near 40, and exponentials overflow not far beyond.
            proposed = log_density(proposal) if np.abs(proposal).max() < 40 else -np.inf
            if accepts(rng, proposed - current + corrections[j]):
                x, current, accepted[j] = proposal, proposed, 1
        if tune:
            self.walk.tune(accepted)
            self.history.append(x)
        return x

    def _fit(self) -> tuple[Floats, Floats, Floats]:
        inverse = np.linalg.inv(self.directions)
        z = np.array(self.history[len(self.history) // 3 :]) @ inverse.T
        return inverse, z.mean(axis=0), np.maximum(z.std(axis=0), self.walk.sizes / 3)


def newton_step(log_density: LogDensity, x: Floats) -> tuple[Floats, Floats]:
    """A point uphill of x, and the Cholesky factor of the inverse curvature at x."""
    size, h = len(x), _DIFFERENCE * np.eye(len(x))
    centre = log_density(x)
    up, down = (np.array([log_density(x + sign * step) for step in h]) for sign in (1, -1))
    bends = 2 * centre - up - down
    curvature = np.diag(bends)
    for i, j in combinations(range(size), 2):
        both = 2 * centre - log_density(x + h[i] + h[j]) - log_density(x - h[i] - h[j])
        curvature[i, j] = curvature[j, i] = (both - bends[i] - bends[j]) / 2
    if not np.isfinite(curvature).all():
        raise ArithmeticError(f"the log density is not finite near {x}")
    values, vectors = np.linalg.eigh(curvature / _DIFFERENCE**2)
    covariance = vectors / np.maximum(np.abs(values), 0.5) @ vectors.T
    step = covariance @ (up - down) / (2 * _DIFFERENCE)
    step /= max(np.abs(step).max(), 1)
    uphill = (x + share * step for share in (1, 0.3, 0.1) if log_density(x + share * step) > centre)
    return next(uphill, x), np.linalg.cholesky(covariance)
