"""The two spatial fields. Dense and sparse differ in this object alone.

A field is μ = A R with R ~ N(0, Q_κ⁻¹). The dense one has A = I and Q_κ⁻¹ = Ω_κ.
"""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import pdist

from stdglm.arrays import Floats, Rng
from stdglm.spatial.cholesky import Matrix, factorise
from stdglm.spatial.elements import mass_and_stiffness
from stdglm.spatial.matern import JITTER, correlation_matrix
from stdglm.spatial.mesh import Mesh


class Modes(NamedTuple):
    """Cov(μ) = basis diag(variances) basis', with orthonormal columns."""

    basis: Floats  # (n, r)
    variances: Floats  # (r,)


class Precision(NamedTuple):
    """Q_κ = root' root."""

    root: Matrix
    log_det: float


class Field(Protocol):
    projection: sparse.csr_array  # A, (n, N)
    nu: float

    def modes(self, kappa: float) -> Modes: ...

    def precision(self, kappa: float) -> Precision: ...

    def weights(self, rng: Rng, kappa: float, modes: Modes, mu: Floats, steps: Floats) -> Floats:
        """Draw R (T, N) given μ (T, n), for a random walk with these step variances."""


class MaternField:
    def __init__(self, sites: Floats, nu: float) -> None:
        self.nu = nu
        self.projection = sparse.eye_array(len(sites), format="csr")
        self._distances = pdist(sites)

    def correlation(self, kappa: float) -> Floats:
        return correlation_matrix(self._distances, kappa, self.nu)

    def modes(self, kappa: float) -> Modes:
        variances, basis = np.linalg.eigh(self.correlation(kappa))
        return Modes(basis, np.maximum(variances, JITTER))

    def precision(self, kappa: float) -> Precision:
        lower = linalg.cholesky(self.correlation(kappa), lower=True, check_finite=False)
        return Precision(linalg.lapack.dtrtri(lower, lower=1)[0], -2 * np.log(np.diag(lower)).sum())

    def weights(self, rng: Rng, kappa: float, modes: Modes, mu: Floats, steps: Floats) -> Floats:
        return mu


class SpdeField:
    """Q_κ = κ² / 4π · K C⁻¹ K with K = C / κ² + G: a Matérn field with ν = 1 and variance 1."""

    nu = 1.0

    def __init__(self, mesh: Mesh, sites: Floats) -> None:
        self.projection = mesh.projection(sites)
        self._mass, self._stiffness = mass_and_stiffness(mesh)

    def precision(self, kappa: float) -> Precision:
        operator, scale = self._operator(kappa), self._noise_scale(kappa)
        log_det = 2 * (factorise(operator).log_det - np.log(scale).sum())
        return Precision(sparse.diags_array(1 / scale) @ operator, log_det)

    def draw(self, rng: Rng, kappa: float, count: int) -> Floats:
        """`count` independent rows from N(0, Q_κ⁻¹)."""
        noise = rng.standard_normal((count, len(self._mass))) * self._noise_scale(kappa)
        return factorise(self._operator(kappa)).solve(noise.T).T

    def modes(self, kappa: float) -> Modes:
        """With A = P S and P orthonormal, only S Q_κ⁻¹ S' needs decomposing: r ≤ min(n, N)."""
        span, reduced = self._span
        root = factorise(self._operator(kappa)).solve(reduced.T) * self._noise_scale(kappa)[:, None]
        variances, rotation = np.linalg.eigh(root.T @ root)
        return Modes(span @ rotation, np.maximum(variances, 1e-14 * variances[-1]))

    def weights(self, rng: Rng, kappa: float, modes: Modes, mu: Floats, steps: Floats) -> Floats:
        """R = R* + Q_κ⁻¹ A' Cov(μ)⁺ (μ − A R*), where R* is a walk from the prior."""
        free = np.cumsum(np.sqrt(steps)[:, None] * self.draw(rng, kappa, len(steps)), axis=0)
        misfit = (mu - free @ self.projection.T) @ modes.basis / modes.variances
        solve = factorise(self._operator(kappa)).solve
        pulled = solve(self.projection.T @ (modes.basis @ misfit.T))
        return free + solve(pulled * self._noise_scale(kappa)[:, None] ** 2).T

    def _operator(self, kappa: float) -> sparse.csc_array:
        return sparse.diags_array(self._mass / kappa**2, format="csc") + self._stiffness

    def _noise_scale(self, kappa: float) -> Floats:
        return np.sqrt(4 * np.pi * self._mass) / kappa

    @cached_property
    def _span(self) -> tuple[Floats, Floats]:
        left, singular, right = np.linalg.svd(self.projection.toarray(), full_matrices=False)
        kept = singular > 1e-6 * singular[0]
        return left[:, kept], singular[kept, None] * right[kept]
