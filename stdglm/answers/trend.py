"""The city's change from year to year, and each site's monthly averages, draw by draw."""

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.arrays import Bools, Floats, Ints
from stdglm.intake.holidays import NAMES
from stdglm.panel.averages import Averager
from stdglm.panel.panel import Panel
from stdglm.results.predictions import QUANTILES, Predictive

COLUMNS = ["year", "sites", "days", "change", "q2.5", "q97.5"]
EQUAL_WEATHER = [f"{name}_equal_weather" for name in COLUMNS[3:]]


def same_days(times: pd.DatetimeIndex, year: int) -> tuple[Ints, Ints]:
    """The positions of the dates that both the year before and this year have, in each."""
    key = times.month * 10_000 + times.day * 100 + times.hour
    before, after = (np.flatnonzero(times.year == x) for x in (year - 1, year))
    _, first, second = np.intersect1d(key[before], key[after], return_indices=True)
    return before[first], after[second]


def trend_table(predictive: Predictive, samples: xr.Dataset) -> pd.DataFrame:
    """The same sites on the same dates, with their gaps filled, so that no counter's life shows.

    At equal weather, each count of the later year is multiplied by exp β'(x a year before − x).
    """
    target, times = predictive.target, predictive.target.times[: predictive.fitted_times]
    weather, counted = weather_names(target, samples), target.observed | target.part_days
    slopes = samples["beta"].sel(covariate=weather).to_numpy() if weather else None
    column, gaps = predictive.columns, ~target.observed
    measures = [np.broadcast_to(target.regressor(x), counted.shape) for x in weather]
    rows = []
    for year in times.year.unique()[1:]:
        before, after = same_days(times, year)
        both = np.all([counted[: len(times)][times.year == x].any(0) for x in (year - 1, year)], 0)
        if not (len(before) and both.any()):
            continue
        old, new = (np.ix_(days, both) for days in (before, after))
        shift = np.array([(x[old] - x[new]).ravel() for x in measures])
        years = [(target.counts[x], gaps[x], column[x][gaps[x]]) for x in (old, new)]
        totals = []
        for sample, draw in enumerate(predictive.draws):
            earlier, later = (_filled(*cells, draw) for cells in years)
            equal = [] if slopes is None else [later @ np.exp(slopes[sample] @ shift)]
            totals.append(np.array([later.sum(), *equal]) / max(earlier.sum(), 1) - 1)
        ends = np.quantile(totals, list(QUANTILES.values()), axis=0).T.ravel()
        rows.append((year, both.sum(), times[after].normalize().nunique(), *ends))
    return pd.DataFrame(rows, columns=COLUMNS + EQUAL_WEATHER * bool(weather))


def _filled(counts: Floats, gaps: Bools, columns: Ints, draw: Floats) -> Floats:
    """In place, since the next draw overwrites the same gaps."""
    counts[gaps] = draw[columns]
    return counts.ravel()


def weather_names(panel: Panel, samples: xr.Dataset) -> list[str]:
    """The covariates that vary from day to day, and are no part of the calendar.

    One that changes level at most twice, such as a dummy for a year or a lockdown, is no weather.
    """
    names, weekend = [], (panel.times.day_of_week >= 5)[:, None]
    for name in map(str, samples["covariate"].to_numpy() if "beta" in samples else ()):
        x = panel.covariate(name)
        changes = np.count_nonzero(np.diff(x, axis=0), axis=0).max(initial=0)
        by_week = len(x) > 1 and all(
            len(np.unique(x[days[:, 0]])) <= 1 for days in (weekend, ~weekend)
        )
        if changes > 2 and not by_week and name not in NAMES:
            names.append(name)
    return names


def monthly_table(predictive: Predictive) -> pd.DataFrame:
    target = predictive.target
    months = pd.Series(target.times.strftime("%Y-%m")[: predictive.fitted_times], name="month")
    averager = Averager(target, pd.Index(months.reindex(range(len(target.times)))))
    draws = np.array([averager.averages(row).astype(np.float32) for row in predictive.draws])
    ends = {name: np.quantile(draws, p, axis=0).astype(float) for name, p in QUANTILES.items()}
    table = averager.rows.assign(mean=draws.mean(axis=0, dtype=float), **ends)
    exact = averager.averages(predictive.draws[0])[~averager.has_gaps]
    table.loc[~averager.has_gaps, ["mean", *ends]] = np.tile(exact[:, None], 4)
    return table
