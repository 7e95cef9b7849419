"""pyBKTR's sampler with the same conditionals, computed without a large dense factorisation.

BKTR has y_st = Σ_r U_sr V_tr (x_st' W_r) + N(0, 1 / τ). Each column of V has the prior N(0, K),
for a kernel K in time. Given U, W and τ, the counts of day t are a regression on the row v_t of V,
which a QR decomposition shortens to at most `rank` equations, A_t v_t = z_t + N(0, I). With A
block diagonal, z has the covariance

    M = I + A (K ⊗ I) A',

which is banded wherever K is. The package instead factorises the precision of V, which is dense.
An exponential kernel has no band, but its inverse has one, which serves as well.
All of this holds for U too, with sites in place of days. Importing this module needs pyBKTR.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pyBKTR.bktr import BKTRRegressor
from pyBKTR.kernels import KernelSE
from pyBKTR.tensor_ops import TSR
from scipy import linalg
from torch import Tensor

from stdglm.arrays import Floats

_NEGLIGIBLE = 1e-12  # a smaller correlation lies outside the band
_WIDEST_BAND = 0.5  # as a share of the kernel's rows; a wider band saves little
# The slice sampler's window on a log range is log 10 at first, as in the package. Once the ranges
# have settled, a narrower one has the same posterior and needs half as many likelihoods.
_SETTLED = 100  # iterations of warm-up
_NARROW_WINDOW = 0.3


class FactorConditional:
    """The distribution of one factor, V or U, given the other two and τ.

    Args:
        design: (days, sites, rank), times √τ, and zero where there is no count.
        response: (days, sites), likewise.
    """

    def __init__(self, design: Floats, response: Floats) -> None:
        rank = design.shape[2]
        # The R of [design, response] holds A_t and z_t side by side.
        r = np.asarray(np.linalg.qr(np.dstack([design, response]), mode="r"))
        self._a, self._z = r[:, :rank, :rank], r[:, :rank, rank]

    def set_kernel(self, kernel: Floats) -> None:
        """Factorise M, for `log_likelihood` and `draw`."""
        self._kernel = kernel
        self._solve: Callable[[Floats], Floats]
        lags = _lags_in_band(kernel)
        options = {"lower": True, "check_finite": False}
        if lags <= _WIDEST_BAND * len(kernel):
            band = _band_of_m(self._a, kernel, lags)
            root = linalg.cholesky_banded(band, overwrite_ab=True, **options)
            self._solve = partial(linalg.cho_solve_banded, (root, True), check_finite=False)
            self._log_det = 2 * np.log(root[0]).sum()
        elif _is_markov(kernel):
            self._solve, self._log_det = _by_woodbury(self._a, kernel)
        else:
            root, _ = linalg.cho_factor(_whole_m(self._a, kernel), overwrite_a=True, **options)
            self._solve = partial(linalg.cho_solve, (root, True), check_finite=False)
            self._log_det = 2 * np.log(root.diagonal()).sum()

    def log_likelihood(self) -> float:
        """Of the kernel, with the factor integrated out, and with the package's constant."""
        # ½ z'z − ½ z' M⁻¹ z − ½ log det M
        z = self._z.ravel()
        return float(z @ z - z @ self._solve(z) - self._log_det) / 2

    def draw(self, normals: Floats) -> Floats:
        """The factor (days, rank), from standard normals (2, days, rank)."""
        # v = v₀ + (K ⊗ I) A' M⁻¹ (z − A v₀ − e),  v₀ ~ N(0, K ⊗ I),  e ~ N(0, I)
        prior = linalg.cholesky(self._kernel, lower=True) @ normals[0]
        noise = normals[1, :, : self._z.shape[1]]
        residual = self._z - np.einsum("tir,tr->ti", self._a, prior) - noise
        weights = self._solve(residual.ravel()).reshape(residual.shape)
        return prior + self._kernel @ np.einsum("tir,ti->tr", self._a, weights)


def _lags_in_band(kernel: Floats) -> int:
    """The number of diagonals, from the main one to the last that is not negligible."""
    first_in_row = (np.abs(kernel) > _NEGLIGIBLE * kernel[0, 0]).argmax(axis=1)
    return int((np.arange(len(kernel)) - first_in_row).max()) + 1


def _is_markov(kernel: Floats) -> bool:
    """Whether K = C + ν I, where each correlation in C is the product of the ρ_t between."""
    rho = kernel.diagonal(1)
    if kernel.diagonal().min() < 1 or not ((rho > 0) & (rho < 1)).all():
        return False
    return np.allclose(np.triu(kernel[:, 1:], 1), np.triu(kernel[:, :-1] * rho, 1), 1e-12, 0)


def _by_woodbury(a: Floats, kernel: Floats) -> tuple[Callable[[Floats], Floats], float]:
    """z ↦ M⁻¹ z and log det M, for such a kernel, whose C⁻¹ is tridiagonal."""
    # M⁻¹ = D⁻¹ − B P⁻¹ B',  D = I + ν A A',  B = D⁻¹ A,  P = C⁻¹ ⊗ I + A' B
    (days, size, rank), rho = a.shape, kernel.diagonal(1)
    d = np.eye(size) + (kernel.diagonal() - 1)[:, None, None] * (a @ a.mT)
    d_inverse, step_precision = np.linalg.inv(d), 1 / (1 - rho**2)
    b = d_inverse @ a
    blocks, band = a.mT @ b, np.zeros((rank + 1, days, rank))
    for k in range(rank):
        band[k, :, : rank - k] = blocks.diagonal(-k, axis1=1, axis2=2)
    band[0] += (np.append(1, step_precision) + np.append(rho**2 * step_precision, 0))[:, None]
    band[rank, :-1] = -(rho * step_precision)[:, None]
    root = linalg.cholesky_banded(band.reshape(rank + 1, -1), lower=True)

    def solve(z: Floats) -> Floats:
        z = z.reshape(days, size, 1)
        inner = linalg.cho_solve_banded((root, True), (b.mT @ z).ravel())
        return (d_inverse @ z - b @ inner.reshape(days, rank, 1)).ravel()

    # log det M = log det D + log det P + log det (C ⊗ I)
    log_det_c = -np.log(step_precision).sum()
    return solve, np.linalg.slogdet(d)[1].sum() + 2 * np.log(root[0]).sum() + rank * log_det_c


def _whole_m(a: Floats, kernel: Floats) -> Floats:
    """Block (t, u) of M − I is K_tu A_t A_u'."""
    days, size, rank = a.shape
    stacked = a.reshape(-1, rank)
    m = stacked @ stacked.T.copy()  # without the copy, NumPy takes a slower symmetric route
    block_rows = m.reshape(days, size, -1)
    block_rows *= np.repeat(kernel, size, axis=1)[:, None]
    m[np.diag_indices_from(m)] += 1
    return m.T  # the same matrix, in the order that LAPACK reads without a copy


def _band_of_m(a: Floats, kernel: Floats, lags: int) -> Floats:
    """M as LAPACK stores a band: entry (k, j) is M[j + k, j]."""
    days, size, rank = a.shape
    width, day = lags * size, np.arange(days)[:, None]
    # For each day t, the blocks K_tu A_t A_u' of u = t, …, t + lags − 1, side by side.
    padded = np.vstack([a.reshape(-1, rank), np.zeros((width - size, rank))])
    blocks = a @ sliding_window_view(padded, width, axis=0)[::size]
    near = kernel[day, np.minimum(day + np.arange(lags), days - 1)]
    blocks *= np.repeat(near, size, axis=1)[:, None]
    # Shift each row to start on the diagonal.
    for i in range(1, size):
        blocks[:, i, :-i] = blocks[:, i, i:]
        blocks[:, i, -i:] = 0
    blocks[:, :, 0] += 1
    return blocks.reshape(-1, width).T


class SquaredExponential(KernelSE):
    """The package's kernel, kept above e⁻⁶⁰, since exp is many times slower where it underflows."""

    def _core_kernel_fn(self) -> Tensor:
        exponent = -(self.distance_matrix**2) / (2 * self.lengthscale.value**2)
        return exponent.clamp(min=-60).exp()


class BandedRegressor(BKTRRegressor):
    """The package's sweep, priors and slice sampler, with its three factor steps replaced."""

    spatial_decomp: Tensor  # U
    temporal_decomp: Tensor  # V
    covs_decomp: Tensor  # W

    def _create_likelihood_evaluators(self) -> None:
        self._spatial, self._temporal = self._spatial_conditional(), self._temporal_conditional()

    def _sample_kernel_hparam(self) -> None:
        # The factors stay as they are while the slice sampler tries ranges.
        self._create_likelihood_evaluators()
        super()._sample_kernel_hparam()

    def _calc_spatial_marginal_ll(self) -> float:
        self._spatial.set_kernel(_array(self.spatial_kernel.covariance_matrix))
        return self._spatial.log_likelihood()

    def _calc_temporal_marginal_ll(self) -> float:
        self._temporal.set_kernel(_array(self.temporal_kernel.covariance_matrix))
        return self._temporal.log_likelihood()

    def _sample_spatial_decomp(self) -> None:
        # As in the package, the slice sampler's last kernel is the one that it accepted.
        normals = _array(TSR.randn((2, *self.spatial_decomp.shape)))
        self.spatial_decomp = TSR.tensor(self._spatial.draw(normals))

    def _sample_temporal_decomp(self) -> None:
        temporal = self._temporal_conditional()  # U and W have changed
        temporal.set_kernel(_array(self.temporal_kernel.covariance_matrix))
        normals = _array(TSR.randn((2, *self.temporal_decomp.shape)))
        self.temporal_decomp = TSR.tensor(temporal.draw(normals))

    def _sample_covariate_decomp(self) -> None:
        """The package's step, on the counted cells alone."""
        # vec W has the precision τ H'H + I ⊗ Λ, where H has the rows (u_s ∘ v_t) ⊗ x_st.
        site, day = np.nonzero(_array(self.omega))
        uv = _array(self.spatial_decomp)[site] * _array(self.temporal_decomp)[day]
        x, y = _array(self.covariates)[site, day], _array(self.y)[site, day]
        h = np.einsum("nr,np->nrp", uv, x).reshape(len(y), -1)
        prior = _array(self.precision_matrix_sampler.wish_precision_tensor)
        precision = float(self.tau) * (h.T @ h) + np.kron(np.eye(self.rank_decomp), prior)
        root = linalg.cholesky(precision, lower=True)
        whitened = linalg.solve_triangular(root, h.T @ y, lower=True)
        self.covs_decomp = self._sample_decomp_norm(
            self.covs_decomp, TSR.tensor(root), TSR.tensor(whitened)
        )

    def _collect_iter_values(self, iteration: int) -> None:
        super()._collect_iter_values(iteration)
        if iteration == _SETTLED and iteration <= self.burn_in_iter:
            for parameter in (*self.spatial_kernel.parameters, *self.temporal_kernel.parameters):
                parameter.slice_sampling_scale = _NARROW_WINDOW

    def _spatial_conditional(self) -> FactorConditional:
        design, response = self._weighted()
        return FactorConditional(design * _array(self.temporal_decomp), response)

    def _temporal_conditional(self) -> FactorConditional:
        design, response = self._weighted()
        return FactorConditional(design.swapaxes(0, 1) * _array(self.spatial_decomp), response.T)

    def _weighted(self) -> tuple[Floats, Floats]:
        """√τ x_st' W_r as (sites, days, rank), and √τ y_st, both zero where there is no count."""
        weights = np.sqrt(float(self.tau)) * _array(self.omega)
        effects = _array(self.covariates) @ _array(self.covs_decomp)
        return weights[:, :, None] * effects, weights * _array(self.y)


def _array(tensor: Tensor) -> Floats:
    """In double precision, whatever the package's own."""
    return tensor.double().numpy()
