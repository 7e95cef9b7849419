"""Forecasts of the city-wide log count c_t, by a Gaussian process with skewed errors.

c_t = m_t + s_t e_t, where m is the smooth part, s the errors' scale, and e has no given form: a
wet day lies far below m, and a fine one only a little above. docs/models.md has the equations.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import cho_factor, cho_solve

from stdglm.arrays import Bools, Floats, Rng
from stdglm.panel.panel import Panel

_YEAR = 365.25
# The sds of m's terms are in units of the city's typical error. Their ranges are in days.
_MEAN_SD, _DAY_OFF_SD, _WEEKDAY_SD = 2.0, 3.0, 0.8
_LEVEL_SD, _DAY_OFF_LEVEL_SD, _LEVEL_RANGE = 1.0, 0.5, 30.0
_DAY_OFF_SEASON_SD, _SEASON_SMOOTHNESS = 1.2, 1.5
_SEASON_FACTOR = 1.3  # times the sd that the season has shown so far
_DATES_SD, _DATES_RANGE = 0.35, 15.0  # what recurs on the same dates, such as school holidays
_HOLIDAY_SD, _BRIDGE_SD, _YEAR_END_SD = 1.0, 1.0, 2.0
_PARTLY_OFF = 0.5  # how far a bridge day, or a workday at the year's end, is a day off
# Of e: its AR(1) component for spells of weather, and how its scale s follows past errors.
_SPELL_SD, _SPELL_RANGE = 0.35, 2.0
_SCALE_RANGE, _SCALE_MEMORY, _DAY_OFF_SCALE = 30.0, 650.0, 1.6
# A day's weight is halved if its error lies so many scales below or above zero.
_HALVED_BELOW, _HALVED_ABOVE = 0.85, 3.3
_REWEIGHTINGS = 3
# A forecast multiplies the fitted errors, and the errors of m, by these, and adds the last.
_ERROR_FACTOR, _SMOOTH_FACTOR, _OFFSET = 1.1, 0.95, 0.12
_SMALLEST_ERROR = 1e-3


class Days(NamedTuple):
    """The calendar of the counted days, and then of those ahead."""

    number: Floats  # of days since the first
    off: Floats  # 1 on a weekend, and less on a day that only some take off
    special: Floats  # (days, 4): holidays, bridge days and the year's end, times their sds

    @classmethod
    def of(cls, target: Panel, rows: Bools) -> "Days":
        def is_off(times: pd.DatetimeIndex) -> Bools:
            return times.day_of_week.isin(target.calendar.weekend) | _is_holiday(target, times)

        times, day = target.times, pd.Timedelta(days=1)
        off, holiday = is_off(times), _is_holiday(target, times)
        bridge = ~off & is_off(times - day) & is_off(times + day)
        year_end = (times + 8 * day).day_of_year <= 10  # 24 December to 2 January
        year_end &= (holiday & year_end).any()  # only where it has a holiday
        special = np.column_stack([holiday, bridge, year_end & ~off, year_end])
        sds = np.array([_HOLIDAY_SD, _BRIDGE_SD, _YEAR_END_SD, _YEAR_END_SD / 2])
        partly = np.maximum(target.weekend, _PARTLY_OFF * (bridge | (year_end & ~holiday)))
        return cls(target.elapsed[rows].astype(float), partly[rows], (special * sds)[rows])

    @property
    def lags(self) -> Floats:
        return np.abs(np.subtract.outer(self.number, self.number))

    @property
    def lags_in_year(self) -> Floats:
        """How far apart two dates lie, whatever their years."""
        return np.abs((self.lags + _YEAR / 2) % _YEAR - _YEAR / 2)


def _is_holiday(panel: Panel, times: pd.DatetimeIndex) -> Bools:
    return np.asarray(times.strftime("%Y-%m-%d").isin(list(panel.calendar.holidays)))


@dataclass(frozen=True)
class CityForecast:
    mean: Floats  # of c on each day ahead, (H,)
    root: Floats  # of the covariance of m's errors, (H, H)
    scales: Floats  # s, (H,)
    errors: Floats  # e on the counted days, in their order

    def draw(self, rng: Rng) -> Floats:
        """One path. Its errors are those of a run of past days, so spells last as they did."""
        run = rng.integers(len(self.errors)) + np.arange(len(self.mean))
        smooth = self.root @ rng.standard_normal(len(self.mean))
        return self.mean + smooth + self.scales * self.errors.take(run, mode="wrap")


def forecast(series: Floats, days: Days) -> CityForecast:
    """From c on the first of these days, for the others."""
    past, ahead = slice(len(series)), slice(len(series), None)
    lags, unit = days.lags, _typical_error(series, days)
    y = (series - series.mean()) / unit
    smooth = _smooth_covariance(days, _seasonal_sd(y, lags[past, past]))
    spells = _SPELL_SD**2 * np.exp(-lags / _SPELL_RANGE)
    nearness = np.exp(-days.lags_in_year / _SCALE_RANGE - lags / _SCALE_MEMORY)[:, past]
    nearness /= nearness.sum(axis=1, keepdims=True)
    by_day_type = _DAY_OFF_SCALE**days.off

    # Iteratively reweighted least squares, so that a wet week hardly lowers m.
    scales, weights = np.ones(len(lags)), np.ones(len(y))
    for _ in range(_REWEIGHTINGS):
        covariance = smooth + np.outer(scales, scales) * spells
        factor = cho_factor(covariance[past, past] + np.diag(scales[past] ** 2 / weights))
        alpha = cho_solve(factor, y)
        residuals = y - smooth[past, past] @ alpha
        local = np.sqrt(np.pi / 2) * nearness @ (np.abs(residuals) / by_day_type[past])
        local = np.maximum(local, _SMALLEST_ERROR)
        scales = local * by_day_type
        errors = residuals / scales[past]
        weights = 1 / (1 + (errors / np.where(errors < 0, _HALVED_BELOW, _HALVED_ABOVE)) ** 2)

    unknown = smooth[ahead, ahead] - smooth[ahead, past] @ cho_solve(factor, smooth[past, ahead])
    root = local[ahead, None] * np.linalg.cholesky(unknown)
    return CityForecast(
        series.mean() + unit * (covariance[ahead, past] @ alpha + _OFFSET),
        unit * _SMOOTH_FACTOR * root,
        unit * _ERROR_FACTOR * scales[ahead],
        errors,
    )


def _smooth_covariance(days: Days, seasonal_sd: float) -> Floats:
    """Of m: a level, the season and the week, and each of the first two again for days off."""
    level = np.exp(-days.lags / _LEVEL_RANGE)
    season = np.exp(-2 * (np.sin(np.pi * days.lags / _YEAR) / _SEASON_SMOOTHNESS) ** 2)
    on_days_off = _DAY_OFF_SD**2 + _DAY_OFF_LEVEL_SD**2 * level + _DAY_OFF_SEASON_SD**2 * season
    return (
        _MEAN_SD**2
        + _LEVEL_SD**2 * level
        + (_SEASON_FACTOR * seasonal_sd) ** 2 * season
        + _DATES_SD**2 * np.exp(-days.lags_in_year / _DATES_RANGE)
        + _WEEKDAY_SD**2 * (days.lags % 7 == 0)
        + np.outer(days.off, days.off) * on_days_off
        + days.special @ days.special.T
    )


def _typical_error(series: Floats, days: Days) -> float:
    """From the changes between each counted day and the last one on its weekday."""
    changes = pd.Series(series).groupby(days.number[: len(series)] % 7).diff()
    return max(changes.abs().mean() / np.sqrt(2), _SMALLEST_ERROR)


def _seasonal_sd(centred: Floats, lags: Floats) -> float:
    """The root mean square of the running mean over a month."""
    near = lags <= 15
    return float(np.sqrt(np.mean((near @ centred / near.sum(axis=1)) ** 2)))
