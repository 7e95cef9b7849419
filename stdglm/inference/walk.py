"""A spatial random walk μ_t = L a_t, seen with noise at some of its cells.

y_t(s) = μ_t(s) + N(0, τ²),    a_t − a_(t−1) ~ N(0, q_t I),    L = basis diag(√d).

The precision of a is P = M'M, for M a = (seen ⊙ L a / τ, Δa / √q). So with b = L'(seen ⊙ y) / τ²
and standard normal ξ, a = P⁻¹(b + M'ξ) is an exact draw.
"""

from dataclasses import dataclass

import numpy as np

from stdglm.arrays import Bools, Floats, Rng
from stdglm.inference import block_tridiagonal
from stdglm.inference.local_level import solve_walks
from stdglm.spatial.fields import Modes

# Elimination costs T r³, a conjugate-gradient step T n r. They break even near here.
MOST_MODES_TO_ELIMINATE = 100
# Conjugate gradients stop at this squared error, in posterior variances summed over all of a.
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Walk:
    modes: Modes
    q: Floats
    tau2: float

    def mean(self, y: Floats) -> Floats:
        """E(μ | y), with every cell seen. P is then tridiagonal in each mode."""
        return self._field(self._solve_without_gaps(self._pull(y) / self.tau2))

    def draw(self, rng: Rng, y: Floats) -> Floats:
        """μ given y, with every cell seen."""
        rhs = self._pull(y) / self.tau2
        rhs += np.sqrt(self.modes.variances / self.tau2) * rng.standard_normal(rhs.shape)
        return self._field(self._solve_without_gaps(rhs + self._step_noise(rng)))

    def draw_across_gaps(self, rng: Rng, y: Floats, seen: Bools) -> Floats:
        """μ given y at the seen cells only."""
        perturbed = y + np.sqrt(self.tau2) * rng.standard_normal(y.shape)
        rhs = self._pull(seen * perturbed) / self.tau2 + self._step_noise(rng)
        if rhs.shape[1] <= MOST_MODES_TO_ELIMINATE:
            return self._field(self.solve_by_elimination(rhs, seen))
        # The y in the gaps only serve as a start.
        start = self._solve_without_gaps(rhs + self._pull(~seen * y) / self.tau2)
        return self._field(self.solve_by_iteration(rhs, seen, start))

    def solve_by_elimination(self, rhs: Floats, seen: Bools) -> Floats:
        # Extra modes that no site loads on change nothing.
        padding = ((0, 0), (0, -rhs.shape[1] % block_tridiagonal.BLOCK))
        loadings = np.pad(self._field(np.eye(rhs.shape[1])).T, padding)
        inverses = block_tridiagonal.eliminate(self.q, loadings.copy(), seen / self.tau2)
        return block_tridiagonal.solve(inverses, self.q, np.pad(rhs, padding))[:, : rhs.shape[1]]

    def solve_by_iteration(self, rhs: Floats, seen: Bools, start: Floats) -> Floats:
        """Conjugate gradients, preconditioned by the same system without gaps."""
        gappy = np.asarray(~seen.all(axis=0))
        rows, missing = self.modes.at(gappy), ~seen[:, gappy] / self.tau2
        d, q = self.modes.variances, self.q[:, None]

        def multiply(a: Floats) -> Floats:
            prior = -np.diff(np.diff(a, axis=0, prepend=0) / q, axis=0, append=0)
            unseen = rows.rotate(missing * rows.unrotate(a * np.sqrt(d))) * np.sqrt(d)
            return prior + a * (d / self.tau2) - unseen

        a, residual = start.copy(), rhs - multiply(start)
        direction, error = np.zeros_like(a), 1.0
        for _ in range(a.size):
            guess = self._solve_without_gaps(residual)
            previous, error = error, float(np.vdot(residual, guess))
            if error < _TOLERANCE:
                return a
            direction = guess + error / previous * direction
            image = multiply(direction)
            length = error / np.vdot(direction, image)
            a += length * direction
            residual -= length * image
        raise ArithmeticError("conjugate gradients did not converge")

    def _field(self, a: Floats) -> Floats:
        return self.modes.unrotate(a * np.sqrt(self.modes.variances))

    def _pull(self, values: Floats) -> Floats:
        return self.modes.rotate(values) * np.sqrt(self.modes.variances)

    def _step_noise(self, rng: Rng) -> Floats:
        steps = rng.standard_normal((len(self.q), len(self.modes.variances)))
        return np.diff(steps / np.sqrt(self.q)[:, None], axis=0, append=0)

    def _solve_without_gaps(self, rhs: Floats) -> Floats:
        return solve_walks(np.ascontiguousarray(rhs), self.q, self.modes.variances / self.tau2)
