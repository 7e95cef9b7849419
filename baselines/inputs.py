"""What several methods are given."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stdglm.arrays import Floats
from stdglm.models.design import centre_and_scale
from stdglm.panel.panel import Panel, gather

# Steps in the shortest cycle of traffic, and in a week.
CYCLE = {"day": 7, "hour": 24}
WEEK = {"day": 7, "hour": 168}
CALENDAR = "the calendar"  # the source of the covariates that `with_calendar` adds
_LARGEST_LOG = 700  # beyond it, exp overflows


def with_calendar(panel: Panel) -> Panel:
    """With the weekend and an annual wave, which the factor model builds for itself."""
    times = panel.times.rename("time")
    angle = 2 * np.pi * times.day_of_year / 365.25
    columns = {
        "weekend": panel.weekend,
        "year_cos": np.cos(angle),
        "year_sin": np.sin(angle),
    }
    added = {
        name: pd.Series(x, times, float).to_xarray().assign_attrs(source=CALENDAR)
        for name, x in columns.items()
        if name not in panel.covariate_names
    }
    return replace(panel, covariates=gather({**panel.covariates, **added}))


def day_regressors(panel: Panel) -> Floats:
    """A dummy for each weekday, and the covariates that vary by day alone, standardised."""
    names = [x for x in panel.covariate_names if panel.covariates[x].dims == ("time",)]
    moments = {name: centre_and_scale(panel, name) for name in names}
    columns = [
        (panel.regressor(name) - centre) / scale for name, (centre, scale) in moments.items()
    ]
    return np.hstack([np.eye(7)[panel.times.day_of_week], *columns])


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
        values = (panel.regressor(name) - centre) / scale
        columns[f"covariate{j}"] = np.broadcast_to(values, panel.counts.shape)
    return columns


class LogCounts:
    """log(1 + y), so that a zero stays usable; optionally less its mean."""

    def __init__(self, counts: Floats, centred: bool) -> None:
        self._centre = np.nanmean(np.log1p(counts)) if centred else 0.0
        self.values = np.log1p(counts) - self._centre

    def to_counts(self, draws: Floats) -> Floats:
        return np.expm1(np.clip(draws.astype(float) + self._centre, 0, _LARGEST_LOG))
