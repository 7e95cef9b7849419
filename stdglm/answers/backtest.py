"""A test on the user's own data: hide some known counts, fit without them, and predict them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stdglm.arrays import Bools, Floats, Ints, Rng
from stdglm.panel.averages import factor_and_level
from stdglm.panel.panel import STEPS_A_DAY, Panel
from stdglm.quality.faults import runs
from stdglm.results.predictions import Predictive

COLUMNS = ["task", "cells", "error", "error_factoring", "coverage95", "width95"]
GAPS, WEEK = "gaps", "aadb_from_a_week"

_SHARE_IN_GAPS, _SHARE_OF_SITES = 0.1, 0.2
_LEAST_DAYS_FOR_GAPS, _LEAST_DAYS_FOR_WEEK = 14, 56
_LONGEST_GAP = 60  # days
_LEAST_OWN_GAPS, _USUAL_GAPS = 5, np.arange(7, 46)


def backtest(panel: Panel, seed: int, refit: Callable[[Panel], Predictive]) -> pd.DataFrame:
    """One row a task that the counts allow. Errors and widths are shares of the true values."""
    rng = np.random.default_rng([seed, 2])
    weeks = _choose_weeks(rng, panel)
    gaps = _choose_gaps(rng, panel, [s for s in range(len(panel.sites)) if s not in weeks])
    hidden = gaps.copy()
    for site, week in weeks.items():
        hidden[:, site] = ~week
    if not hidden.any():
        return pd.DataFrame(columns=COLUMNS)

    train = panel.without(hidden)
    predictive, factored, truth = refit(train), _by_factoring(train), panel.counts
    draws, column = predictive.draws, predictive.columns
    rows = (
        [(GAPS, *_scores(draws[:, column[gaps]], factored[gaps], truth[gaps]))]
        if gaps.any()
        else []
    )
    if weeks:
        averages = []
        for site, week in weeks.items():
            # The average over the counted days of the year in which the week lies.
            year = panel.observed[:, site] & (panel.times.year == panel.times[week][0].year)
            rest, known = year & ~week, truth[year & week, site].sum()
            parts = (draws[:, column[rest, site]], factored[rest, site], truth[rest, site])
            averages.append([(known + x.sum(axis=-1, dtype=float)) / year.sum() for x in parts])
        rows.append((WEEK, *_scores(*(np.array(x).T for x in zip(*averages)))))
    return pd.DataFrame(rows, columns=COLUMNS)


def _scores(draws: Floats, factored: Floats, truth: Floats) -> tuple[float, ...]:
    # With so few draws, only these quantiles hold one more draw 95% of the time.
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0, method="weibull")
    total = max(truth.sum(), 1)
    errors = (np.abs(guess - truth).sum() / total for guess in (median, factored))
    return (
        len(truth),
        *errors,
        ((low <= truth) & (truth <= high)).mean(),
        (high - low).sum() / total,
    )


def _choose_weeks(rng: Rng, panel: Panel) -> dict[int, Bools]:
    """The week that each of a fifth of the sites keeps, within a year that it counted well."""
    seen, day, years = panel.observed, STEPS_A_DAY[panel.step], panel.times.year.to_numpy()
    if len(seen) < _LEAST_DAYS_FOR_WEEK * day or panel.counted.sum() < 3:
        return {}
    in_year = pd.DataFrame(seen).groupby(years).transform("sum").to_numpy()
    whole = pd.DataFrame(seen[::-1]).rolling(7 * day).min().to_numpy()[::-1] == 1
    starts = whole & (in_year >= np.maximum(_LEAST_DAYS_FOR_WEEK * day, in_year.max(axis=0) / 2))
    starts[years != np.roll(years, 1 - 7 * day)] = False
    sites = rng.permutation(np.flatnonzero(starts.any(axis=0)))
    weeks = {}
    for site in sites[: round(_SHARE_OF_SITES * panel.counted.sum())]:
        since = np.arange(len(seen)) - rng.choice(np.flatnonzero(starts[:, site]))
        weeks[int(site)] = (since >= 0) & (since < 7 * day)
    return weeks


def _choose_gaps(rng: Rng, panel: Panel, sites: list[int]) -> Bools:
    """Blocks as long as the city's own gaps, until a tenth of these sites' counts are hidden."""
    seen, day = panel.observed, STEPS_A_DAY[panel.step]
    lengths, hidden = _gap_lengths(seen, day), np.zeros_like(seen)
    owed = 0.0  # one site's long block lets the next ones off
    for site in rng.permutation(sites).astype(int):
        counted = np.flatnonzero(seen[:, site])
        if len(counted) >= _LEAST_DAYS_FOR_GAPS * day:
            owed += _SHARE_IN_GAPS * len(counted)
            while owed > 0 and hidden[:, site].sum() < len(counted) / 4:
                length = min(rng.choice(lengths), len(counted) // 4)
                block = counted[rng.integers(len(counted) - length + 1) :][:length]
                owed -= (~hidden[block, site]).sum()
                hidden[block, site] = True
    return hidden


def _gap_lengths(seen: Bools, day: int) -> Ints:
    """Of the gaps between a site's counts, leaving out times at which no site counted."""
    spans = np.concatenate([runs(~own) for own in seen[seen.any(axis=1)].T])
    inner = spans[(spans[:, 0] > 0) & (spans[:, 1] < seen.any(axis=1).sum())]
    if len(inner) < _LEAST_OWN_GAPS:
        return _USUAL_GAPS * day
    return np.minimum(inner[:, 1] - inner[:, 0], _LONGEST_GAP * day)


def _by_factoring(panel: Panel) -> Floats:
    """The site's level in that year times the other counters' factor for the day.

    Where a level or a factor is unknown, the site's overall level or the nearest days stand in.
    """

    def product(counts: Floats) -> Floats:
        factor, level = factor_and_level(counts + 0.5)
        return np.outer(pd.Series(factor).interpolate(limit_direction="both"), level) - 0.5

    years = panel.times.year
    by_year = np.vstack([product(panel.counts[years == year]) for year in years.unique()])
    return np.where(np.isnan(by_year), product(panel.counts), by_year)
