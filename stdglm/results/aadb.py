"""The annual average daily count: the mean over a year's days, draw by draw."""

import numpy as np
import pandas as pd

from stdglm.arrays import Floats
from stdglm.results.predictions import QUANTILES, Predictive


def aadb_draws(predictive: Predictive, year: int) -> Floats:
    """(samples, n). Observed days count as observed, and forecast days not at all."""
    target = predictive.target
    inside = (target.times.year == year) & (np.arange(len(target.times)) < predictive.fitted_times)
    time, site = np.nonzero(~target.observed)
    chosen, n = inside[time], len(target.sites)
    unseen = np.array([np.bincount(site[chosen], row[chosen], n) for row in predictive.draws])
    days = target.times[inside].normalize().nunique()
    return (np.nansum(target.counts[inside], axis=0) + unseen) / days


def aadb_table(predictive: Predictive) -> pd.DataFrame:
    fitted = predictive.target.subset(times=slice(predictive.fitted_times))
    whole_days = pd.DataFrame(fitted.observed).groupby(fitted.times.normalize()).all()
    parts = []
    for year, seen in whole_days.groupby(whole_days.index.year):
        draws = aadb_draws(predictive, year)
        quantiles = {name: np.quantile(draws, p, axis=0) for name, p in QUANTILES.items()}
        parts.append(
            pd.DataFrame(
                {
                    "site": fitted.sites.index,
                    "year": year,
                    "days": len(seen),
                    "days_observed": seen.sum(),
                    "mean": draws.mean(axis=0),
                    "median": quantiles.pop("median"),
                    "sd": (draws - draws[0]).std(axis=0, ddof=1),
                    **quantiles,
                }
            )
        )
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def season_notes(table: pd.DataFrame) -> list[str]:
    """One sentence for each year that the data cover only in part."""
    return [
        f"AADB for {year} averages {days} days only. It describes that season, not the whole year."
        for year, days in table.groupby("year")["days"].first().items()
        if days < pd.Timestamp(year, 12, 31).day_of_year
    ]
