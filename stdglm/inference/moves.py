"""Moves for the few hyperparameters. Each tunes itself during warm-up, and never after it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from stdglm.arrays import Floats, Rng


def accepts(rng: Rng, log_ratio: float) -> bool:
    return bool(-rng.standard_exponential() < log_ratio)


@dataclass
class Slice:
    """Slice sampling by shrinkage (Neal 2003), one coordinate at a time."""

    widths: Floats

    def step(
        self, rng: Rng, log_density: Callable[[Floats], float], x: Floats, tune: bool
    ) -> Floats:
        x = x.copy()
        current = log_density(x) if len(x) else 0.0
        if not np.isfinite(current):
            raise ArithmeticError(f"the log density is {current} at {x}")
        for i, start in enumerate(x.copy()):
            height = current - rng.standard_exponential()
            left = start - self.widths[i] * rng.random()
            right = left + self.widths[i]
            while True:
                x[i] = rng.uniform(left, right)
                current = log_density(x)
                if current >= height:
                    break
                left, right = (x[i], right) if x[i] < start else (left, x[i])
            if tune:
                self.widths[i] += 0.1 * (min(7 * abs(x[i] - start), 6) - self.widths[i])
        return x


@dataclass
class RandomWalk:
    """A scalar Metropolis step whose size is tuned to accept 40% of the time."""

    size: float = 0.3
    tunings: int = 0

    def propose(self, rng: Rng) -> float:
        # Bactrian (Yang and Rodríguez 2013): it wastes no proposal on a tiny step.
        return self.size * (rng.choice([-0.95, 0.95]) + 0.31 * rng.standard_normal())

    def tune(self, accepted: bool) -> None:
        self.tunings += 1
        self.size = min(self.size * np.exp((accepted - 0.4) / (1 + self.tunings / 20) ** 0.6), 3.0)


@dataclass
class Independent:
    """A scalar proposal for a density that is costly to evaluate.

    It is a random walk during warm-up. After that, most proposals are independent draws from a
    Student t fitted to the latter half of the warm-up.
    """

    walk: RandomWalk = field(default_factory=RandomWalk)
    history: list[float] = field(default_factory=list)

    def propose(self, rng: Rng, x: float, tune: bool) -> tuple[float, float]:
        """The proposal x*, and log q(x | x*) − log q(x* | x)."""
        recent = np.array(self.history[len(self.history) // 2 :])
        if tune or len(np.unique(recent)) < 5 or rng.random() < 0.2:
            return x + self.walk.propose(rng), 0.0
        old, new = (x - recent.mean()) / recent.std(), rng.standard_t(5)
        return x + (new - old) * recent.std(), 3 * (np.log1p(new**2 / 5) - np.log1p(old**2 / 5))

    def tune(self, x: float, accepted: bool) -> None:
        self.walk.tune(accepted)
        self.history.append(x)
