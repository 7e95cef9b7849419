"""Bayesian kernelized tensor regression (Lei, Labbe and Sun), through the pyBKTR package."""

import contextlib
import io
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from baselines.inputs import LogCounts, standardised_covariates, with_wave
from baselines.method import Method, require_extra
from stdglm.arrays import Bools, Floats
from stdglm.errors import InputError
from stdglm.panel.panel import Panel

_PREDICTIVE_DRAWS = 500
# pyBKTR scales longitude and latitude to this extent, which its prior on the range expects.
_EXTENT = 10


@dataclass
class Bktr(Method):
    rank: int
    warmup: int
    draws: int
    centred: bool
    precision: str
    temporal_kernel: str  # "se", the package's default, or "exponential"
    temporal_range: float | None  # in steps; None samples it, at several times the cost
    nugget: float | None  # on the spatial kernel's diagonal; None is the package's tiny jitter
    sampler: str | None = None  # "banded", or "package" (also None); they have the same posterior
    temporal_nugget: float | None = None  # as `nugget`, on the temporal kernel's diagonal

    def __post_init__(self) -> None:
        require_extra("bktr", "pyBKTR")
        if self.sampler not in (None, "banded", "package"):
            raise InputError(f"model.sampler is {self.sampler!r}. Give banded or package.")

    def fit(self, panel: Panel, seed: int) -> None:
        from pyBKTR.bktr import BKTRRegressor
        from pyBKTR.tensor_ops import TSR

        from baselines.bktr_banded import BandedRegressor

        TSR.set_params(fp_type=self.precision, seed=seed)
        self._seed, self._log_counts = seed, LogCounts(panel.counts, self.centred)
        # Its `predict` fails unless both sites and times are new, so targets are missing rows.
        columns = {"y": self._log_counts.values, **standardised_covariates(with_wave(panel))}
        sites = pd.RangeIndex(len(panel.sites), name="location")
        times = pd.RangeIndex(len(panel.times), name="time")
        extent = np.ptp(panel.coordinates, axis=0).max() or 1
        points = (panel.coordinates - panel.coordinates.mean(axis=0)) * _EXTENT / extent
        regressor = BandedRegressor if self.sampler == "banded" else BKTRRegressor
        self.regressor = regressor(
            pd.DataFrame(
                {name: values.T.ravel() for name, values in columns.items()},
                pd.MultiIndex.from_product([sites, times]),
            ),
            pd.DataFrame(points, sites, ["x", "y"]),
            pd.DataFrame({"step": panel.elapsed.astype(float)}, times),
            rank_decomp=self.rank,
            burn_in_iter=self.warmup,
            sampling_iter=self.draws,
            has_geo_coords=False,
            **self._kernels(),
        )
        with contextlib.redirect_stdout(io.StringIO()):  # it prints every iteration
            self.regressor.mcmc_sampling()

    def predict(self, cells: Bools) -> Floats:
        rng, means = np.random.default_rng(self._seed), self.log_means(cells)
        rows = np.arange(_PREDICTIVE_DRAWS) * self.draws // _PREDICTIVE_DRAWS
        sd = self.regressor.result_logger.hparam_per_iter[0].numpy() ** -0.5
        return self._log_counts.to_counts(rng.normal(means[rows], sd[rows, None]))

    def log_means(self, cells: Bools) -> Floats:
        """Σ_r U_sr V_tr (x_st' W_r) at each kept iteration, as (draws, cells)."""
        logger, (time, site) = self.regressor.result_logger, np.nonzero(cells)
        x = self.regressor.covariates.numpy()[site, time]
        parts = ("spatial", "temporal", "covs")
        u, v, w = (getattr(logger, f"{part}_decomp_per_iter").numpy().T for part in parts)
        return np.array(
            [(u[i][:, site] * v[i][:, time] * (w[i] @ x.T)).sum(axis=0) for i in range(self.draws)]
        )

    def _kernels(self) -> dict[str, Any]:
        """Fresh ones: the package's defaults are shared between fits."""
        from pyBKTR.kernels import KernelMatern, KernelParameter, KernelSE

        from baselines.bktr_banded import SquaredExponential

        fixed = self.temporal_range is not None
        steps = KernelParameter(self.temporal_range or 2, is_fixed=fixed)
        se = SquaredExponential if self.sampler == "banded" else KernelSE
        temporal = {"se": se, "exponential": partial(KernelMatern, 1)}
        # The package's own defaults, which it cannot look up from Python 3.13 on.
        jitter = {"float64": 1e-8, "float32": 1e-4}[self.precision]
        in_space, in_time = (
            jitter if x is None else x for x in (self.nugget, self.temporal_nugget)
        )
        return {
            "spatial_kernel": KernelMatern(3, KernelParameter(2), jitter_value=in_space),
            "temporal_kernel": temporal[self.temporal_kernel](steps, jitter_value=in_time),
        }
