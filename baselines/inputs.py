"""What several baselines are given, as in the paper's appendix D."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stdglm.arrays import Floats
from stdglm.data.panel import Panel
from stdglm.models.design import centre_and_scale

# Steps in the shortest cycle of traffic, and in a week.
CYCLE = {"day": 7, "hour": 24}
WEEK = {"day": 7, "hour": 168}


def with_wave(panel: Panel) -> Panel:
    """The panel with sin(2πt / 7) and cos(2πt / 7) as two more covariates."""
    angle = pd.Series(2 * np.pi * panel.elapsed / CYCLE[panel.step], panel.times.rename("time"))
    wave = {"sin": np.sin(angle).to_xarray(), "cos": np.cos(angle).to_xarray()}
    return replace(panel, covariates=panel.covariates.assign(wave))


def standardised_covariates(panel: Panel) -> dict[str, Floats]:
    """Each as (T, n), under a name that cannot clash with a package's own columns."""
    columns = {}
    for j, name in enumerate(panel.covariate_names):
        centre, scale = centre_and_scale(panel, name)
        values = (panel.covariate(name) - centre) / scale
        columns[f"covariate{j}"] = np.broadcast_to(values, panel.counts.shape)
    return columns


class LogCounts:
    """log(1 + y), so that a zero stays usable; optionally less its mean."""

    def __init__(self, counts: Floats, centred: bool) -> None:
        self._centre = np.nanmean(np.log1p(counts)) if centred else 0.0
        self.values = np.log1p(counts) - self._centre
        self._ceiling = np.log1p(2 * np.nanmax(counts))

    def to_counts(self, draws: Floats) -> Floats:
        """Capped at twice the largest count seen: a few wild draws would decide the CRPS."""
        return np.expm1(np.clip(draws.astype(float) + self._centre, 0, self._ceiling))
