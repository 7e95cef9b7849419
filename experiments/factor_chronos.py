"""The mean of two methods' forecasts. Unlike those in `baselines`, it is built from configs."""

import numpy as np
import xarray as xr

from baselines import Method
from baselines.chronos import LEVELS
from baselines.inputs import counts_from_logs
from experiments.running.configured import Config, call
from stdglm.arrays import Bools, Floats
from stdglm.panel.panel import Panel


class FactorChronos(Method):
    """Each quantile of a forecast's log(1 + count) is the mean of the factor model's and
    Chronos-2's. The factor model alone predicts the other cells."""

    joint = False

    def __init__(self, factor: Config, chronos: Config) -> None:
        self.factor, self.chronos = call(factor), call(chronos)

    def fit(self, panel: Panel, seed: int) -> None:
        self._seed, self.factor.checkpoints = seed, self.checkpoints
        self.chronos.fit(panel, seed)  # first, since its weights may be missing
        self.factor.fit(panel, seed)

    def predict(self, cells: Bools) -> Floats:
        quantiles = np.quantile(self.factor.predict(cells), LEVELS, axis=0)
        if (both := self.chronos.own_cells[cells]).any():
            pair = quantiles[:, both], self.chronos.quantiles(cells & self.chronos.own_cells)
            quantiles[:, both] = counts_from_logs(np.log1p(pair).mean(axis=0))
        return np.random.default_rng(self._seed).permuted(quantiles, axis=0)

    def posterior(self) -> xr.Dataset:
        return self.factor.posterior()

    def metrics(self) -> dict[str, float]:
        return self.factor.metrics()
