"""The factor model's regressors: the calendar, and the covariates sorted by what they vary over."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from stdglm.arrays import Floats
from stdglm.models.design import BETA_VARIANCE, centre_and_scale
from stdglm.panel.averages import factor_and_level
from stdglm.panel.panel import Panel

CALENDAR = ("week", "year")
_DAILY_HARMONICS = 10


class FactorDesign:
    """Over `target`, standardised as over the counted sites of `fitted`."""

    def __init__(self, fitted: Panel, target: Panel, calendar: Sequence[str]) -> None:
        counted, self.names = fitted.subset(sites=fitted.counted), fitted.covariate_names
        dims = {name: set(fitted.covariates[name].dims) for name in self.names}
        known = fitted.subset(sites=fitted.known)
        moments = {x: centre_and_scale(known if dims[x] == {"site"} else counted, x) for x in dims}
        values = {name: (target.regressor(name) - m) / s for name, (m, s) in moments.items()}
        self._scales = np.array([scale for _, scale in moments.values()])
        by_day, by_site, by_cell = (
            [name for name in self.names if dims[name] == over]
            for over in ({"time"}, {"site"}, {"time", "site"})
        )
        self._order = [(by_day + by_site + by_cell).index(name) for name in self.names]
        self.by_day, (steps, n) = by_day, target.counts.shape  # their columns come first in z

        days = np.hstack([np.empty((steps, 0)), *(values[name] for name in by_day)])
        blocks = [(days, BETA_VARIANCE)]
        if "week" in calendar:
            blocks += _week(target, days[: len(fitted.times)])
        weekend = 1.0 * target.weekend[:, None]
        if "year" in calendar and target.step == "day":
            season = _harmonics(target.times.day_of_year.to_numpy() / 365.25, 1)
            blocks.append((season, 0.25))
            # Centred, these columns leave a weekend covariate its effect.
            if "week" in calendar:
                blocks.append(((season - season[: len(fitted.times)].mean(axis=0)) * weekend, 0.04))
        if target.step == "hour":
            cycle = _harmonics(target.times.hour.to_numpy() / 24, _DAILY_HARMONICS)
            blocks += [(cycle, 1.0), (cycle * weekend, 0.25)]
        self.days = np.hstack([x for x, _ in blocks])  # z, (T, q)
        # The prior variance of each column's city-wide coefficient.
        self.day_variances = np.concatenate([np.full(x.shape[1], v) for x, v in blocks])
        self.noise_regressors = np.column_stack([_quietness(counted, target.times), weekend])  # d
        self.cells = np.array([values[name] for name in by_cell]).reshape(-1, steps, n)

    def in_given_units(self, by_day: Floats, by_cell: Floats) -> Floats:
        """The covariates' coefficients, in the order of `names`. Those of the sites are 0 here."""
        by_site = np.zeros(len(self.names) - len(self.by_day) - len(by_cell))
        slopes = np.concatenate([by_day[: len(self.by_day)], by_site, by_cell])
        return slopes[self._order] / self._scales


def _quietness(counted: Panel, times: pd.DatetimeIndex) -> Floats:
    """How far the city's log count at this time of year lies below that of its busy season."""
    factor = factor_and_level(counted.counts + 0.5)[0]
    by_day = pd.Series(factor, counted.times).resample("D").mean()
    smooth = np.log(by_day).rolling(31, center=True, min_periods=1).mean()[by_day.notna()]
    usual = smooth.groupby(smooth.index.day_of_year).mean()
    below = np.maximum(usual.quantile(0.75) - usual, 0)
    return np.interp(times.day_of_year, usual.index, below, period=366)


def _week(panel: Panel, covariates: Floats) -> list[tuple[Floats, float]]:
    """Contrasts among workdays and among the weekend's days, and the weekend unless it is given."""
    day, off = panel.times.day_of_week.to_numpy(), np.isin(range(7), panel.calendar.weekend)
    contrasts, k = np.zeros((7, 5)), int((~off).sum())
    contrasts[~off, : k - 1], contrasts[off, k - 1 :] = helmert(k).T, helmert(7 - k).T
    weekend = 1.0 * panel.weekend[:, None]
    ranges = (np.ptp(covariates * sign - weekend[: len(covariates)], axis=0) for sign in (1, -1))
    if any((x == 0).any() for x in ranges):
        return [(contrasts[day], 0.04)]
    return [(contrasts[day], 0.04), (weekend, 1.0)]


def _harmonics(turns: Floats, order: int) -> Floats:
    angles = 2 * np.pi * np.outer(turns, np.arange(1, order + 1))
    return np.hstack([np.cos(angles), np.sin(angles)])
