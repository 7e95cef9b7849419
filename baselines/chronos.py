"""Chronos-2 (Ansari et al.), a pretrained forecaster, through the chronos-forecasting package.

It forecasts all the counted sites as one group, from their raw counts and the covariates that vary
by day. Local factoring stands in elsewhere.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from baselines.inputs import daily_covariates, fitted_times
from baselines.local_factoring import LocalFactoring
from baselines.method import Method, require_extra
from stdglm.arrays import Bools, Floats
from stdglm.errors import InputError, NotInstalled
from stdglm.panel.panel import Panel

HUB_NAME = "amazon/chronos-2"
# A cell's draws are its quantiles at these levels, so the draws' own quantiles are the same.
LEVELS = np.linspace(0, 1, 1001)


@dataclass
class Chronos(Method):
    weights: str | None = None  # a folder; None takes them from the model hub
    joint = False

    def __post_init__(self) -> None:
        require_extra("chronos", "chronos")

    def fit(self, panel: Panel, seed: int) -> None:
        self._pipeline = pretrained(self.weights)
        self._panel, self._seed, self._end = panel, seed, fitted_times(panel.observed)
        self._sites = np.asarray(panel.observed.any(axis=0))
        self.own_cells = (np.arange(len(panel.times)) >= self._end)[:, None] & self._sites

    def predict(self, cells: Bools) -> Floats:
        own, draws = self.own_cells[cells], np.empty((len(LEVELS), cells.sum()))
        if own.any():
            draws[:, own] = self.quantiles(cells & self.own_cells)
        if not own.all():
            stand_in = LocalFactoring()
            stand_in.fit(self._panel, self._seed)
            draws[:, ~own] = np.quantile(stand_in.predict(cells & ~self.own_cells), LEVELS, axis=0)
        return np.random.default_rng(self._seed).permuted(draws, axis=0)

    def quantiles(self, cells: Bools) -> Floats:
        """Of some of its own cells, as (LEVELS, cells).

        As in the package, they are linear between the network's levels, and constant beyond them.
        """
        panel, (time, site) = self._panel, np.nonzero(cells)
        step, origin = panel.elapsed, panel.elapsed[self._end - 1] + 1

        def every_step(values: Floats) -> Floats:
            """With NaN in an off-season, which the panel leaves out."""
            series = np.full((values.shape[1], step[-1] + 1), np.nan)
            series[:, step] = values.T
            return series

        known = {name: every_step(panel.regressor(name))[0] for name in daily_covariates(panel)}
        group = {
            "target": every_step(panel.counts[:, self._sites])[:, :origin],
            "past_covariates": {name: x[:origin] for name, x in known.items()},
            "future_covariates": {name: x[origin:] for name, x in known.items()},
        }
        (forecast,) = self._pipeline.predict([group], prediction_length=int(step[-1] + 1 - origin))
        member = np.cumsum(self._sites) - 1
        given = np.sort(forecast.numpy()[member[site], :, step[time] - origin])  # they may cross
        levels = self._pipeline.quantiles
        between = make_interp_spline(levels, given.T, k=1)
        return between(LEVELS.clip(levels[0], levels[-1])).clip(min=0)


@cache
def pretrained(folder: str | None) -> Any:
    """The package's pipeline, which a run's splits share."""
    from chronos import Chronos2Pipeline

    way_out = (
        f"Copy config.json and model.safetensors of {HUB_NAME} from the Hugging Face hub into a "
        "folder, and give model.weights=FOLDER (for factor_chronos, model.chronos.weights)."
    )
    source = HUB_NAME if folder is None else Path(str(folder)).expanduser().absolute()
    try:
        return Chronos2Pipeline.from_pretrained(
            str(source), device_map="cpu", local_files_only=folder is not None
        )
    except Exception as error:  # the hub and each file's reader have errors of their own
        if folder is None:
            raise NotInstalled(f"Chronos-2's weights could not be fetched. {way_out}") from error
        raise InputError(f"{source} holds no readable weights of Chronos-2. {way_out}") from error
