"""A spatial random walk μ_t = L a_t, given its observed cells alone.

y_t(s) = μ_t(s) + N(0, 1 / weight_t(s)),    a_t − a_(t−1) ~ N(0, q_t I),    L = basis diag(√d).

A missing cell has weight 0. The precision of a is block tridiagonal, and is P = M'M for
M a = (√weight ⊙ L a, Δa / √q). So a = P⁻¹(b + M'ξ) with standard normal ξ is an exact draw.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from stdglm.arrays import Bools, Floats, Rng
from stdglm.inference import block_tridiagonal
from stdglm.inference.local_level import solve_walks
from stdglm.spatial.fields import Modes

# Elimination costs T n r², a conjugate-gradient step T n r. They break even near here.
MOST_MODES_TO_ELIMINATE = 128

Noise = tuple[Floats, Floats]  # ξ: one part a cell (T, n), one a step of a mode (T, r)


class Walk(ABC):
    def __init__(self, modes: Modes, q: Floats, weights: Floats) -> None:
        self.modes, self.q, self.roots = modes, q, np.sqrt(weights)
        self.loadings = modes.basis * np.sqrt(modes.variances)

    @abstractmethod
    def solve(self, rhs: Floats) -> Floats:
        """P⁻¹ rhs, for rhs (T, r)."""

    def draw(self, rng: Rng, y: Floats) -> Floats:
        """μ, as (T, n)."""
        return self.perturbed_mode(y, self.noise(rng)) @ self.loadings.T

    def noise(self, rng: Rng) -> Noise:
        steps = (len(self.q), self.loadings.shape[1])
        return rng.standard_normal(self.roots.shape), rng.standard_normal(steps)

    def perturbed_mode(self, y: Floats, noise: Noise) -> Floats:
        cells, steps = noise
        from_data = (self.roots * (self.roots * y + cells)) @ self.loadings
        return self.solve(from_data - np.diff(steps / np.sqrt(self.q)[:, None], axis=0, append=0))

    def standardised(self, a: Floats) -> Noise:
        """M a."""
        steps = np.diff(a, axis=0, prepend=0) / np.sqrt(self.q)[:, None]
        return self.roots * (a @ self.loadings.T), steps


class IteratedWalk(Walk):
    """Solves by conjugate gradients, preconditioned by the same system without gaps."""

    def __init__(self, modes: Modes, q: Floats, seen: Bools, tau2: float) -> None:
        super().__init__(modes, q, seen / tau2)
        self._information = modes.variances / tau2
        gappy = ~seen.all(axis=0)
        self._rows, self._missing = self.loadings[gappy], ~seen[:, gappy] / tau2

    def solve(self, rhs: Floats) -> Floats:
        if not self._rows.size:
            return solve_walks(rhs, self.q, self._information)

        def multiply(flat: Floats) -> Floats:
            a = flat.reshape(rhs.shape)
            prior = -np.diff(np.diff(a, axis=0, prepend=0) / self.q[:, None], axis=0, append=0)
            unseen = (a @ self._rows.T * self._missing) @ self._rows
            return (prior + a * self._information - unseen).ravel()

        def precondition(flat: Floats) -> Floats:
            return solve_walks(flat.reshape(rhs.shape), self.q, self._information).ravel()

        shape = (rhs.size, rhs.size)
        system, inverse = (LinearOperator(shape, f, dtype=float) for f in (multiply, precondition))
        solution, failed = cg(system, rhs.ravel(), rtol=1e-9, M=inverse)
        if failed:
            raise ArithmeticError("conjugate gradients did not converge")
        return solution.reshape(rhs.shape)


class EliminatedWalk(Walk):
    """Solves by elimination, which takes any weights and also gives the likelihood."""

    def __init__(self, modes: Modes, q: Floats, weights: Floats) -> None:
        super().__init__(modes, q, weights)
        # Extra modes that no site loads on change nothing.
        self._padded = np.zeros((len(q), -len(modes.variances) % block_tridiagonal.BLOCK))
        extra = np.zeros((len(self.loadings), self._padded.shape[1]))
        loadings = np.ascontiguousarray(np.hstack([self.loadings, extra]))
        self._inverses, log_det = block_tridiagonal.eliminate(q, loadings, weights)
        noise = -np.log(weights[weights > 0]).sum()
        self._log_det = log_det + loadings.shape[1] * np.log(q).sum() + noise

    def solve(self, rhs: Floats) -> Floats:
        padded = block_tridiagonal.solve(self._inverses, self.q, np.hstack([rhs, self._padded]))
        return padded[:, : rhs.shape[1]]

    def log_likelihood(self, y: Floats) -> float:
        """log p(y) with μ integrated out, less log(2π) / 2 for each observed cell.

        The quadratic form is evaluated at the mode, where a solver's error counts least.
        """
        fitted, steps = self.standardised(self.solve((self.roots**2 * y) @ self.loadings))
        errors = self.roots * y - fitted
        return -(self._log_det + np.vdot(errors, errors) + np.vdot(steps, steps)) / 2


def walk_given(modes: Modes, q: Floats, seen: Bools, tau2: float) -> Walk:
    """The faster solver for cells that are seen with variance τ²."""
    if len(modes.variances) <= MOST_MODES_TO_ELIMINATE and not seen.all():
        return EliminatedWalk(modes, q, seen / tau2)
    return IteratedWalk(modes, q, seen, tau2)


def carry(rng: Rng, mu: Floats, y: Floats, old: Walk, new: Walk) -> Floats:
    """The μ that `new` makes of the noise from which `old` could have made this μ.

    If μ is a draw from the old posterior, the result is one from the new, and close to μ.
    """
    (basis, variances), noise = old.modes, old.noise(rng)
    excess = old.standardised(mu @ basis / np.sqrt(variances) - old.perturbed_mode(y, noise))
    cells, steps = noise[0] + excess[0], noise[1] + excess[1]
    return new.perturbed_mode(y, (cells, steps @ (basis.T @ new.modes.basis))) @ new.loadings.T
