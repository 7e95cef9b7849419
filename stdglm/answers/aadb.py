"""The annual average daily count: the mean over a year's days, draw by draw."""

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.mcmc.stopping import Stability
from stdglm.panel.averages import Averager
from stdglm.results.diagnostics import causes
from stdglm.results.predictions import QUANTILES, Predictive

_NO_COUNTS = "The site has no counts, so its interval is wide and its ends are rough."


def aadb_table(predictive: Predictive, chains: int, sampled: xr.DataArray | None) -> pd.DataFrame:
    """The columns of aadb.csv, and the `cause` of each value that is not stable.

    A sampler may keep an AADB at every draw, and not only at those whose days it stores. The
    quantiles then come from all of these. The mean always adds up with those of the days.
    """
    years = Averager.by_year(predictive.target, predictive.fitted_times)
    stored = np.array([years.averages(row) for row in predictive.draws]).T
    table = years.rows.assign(mean=stored.mean(axis=1))
    parts = [_described(stored.reshape(len(table), chains, -1))]
    if sampled is not None and sampled.size:
        rows = pd.Index(years.labels).get_indexer(sampled["site_year"].to_numpy())
        parts.append(_described(sampled.transpose("site_year", ...).to_numpy()).set_axis(rows))
    table = table.join(pd.concat(parts).groupby(level=0).last())
    new = table["site"].isin(predictive.target.sites.index[~predictive.target.counted])
    return table.assign(cause=table["cause"].mask(new & ~table["stable"], _NO_COUNTS))


def _described(draws: np.ndarray) -> pd.DataFrame:
    """For draws (row, chain, draw)."""
    flat, stability = draws.reshape(len(draws), -1), Stability.of(draws)
    quantiles = {name: np.quantile(flat, p, axis=1) for name, p in QUANTILES.items()}
    return pd.DataFrame(
        {
            "median": quantiles.pop("median"),
            "sd": (flat - flat[:, :1]).std(axis=1, ddof=1),
            **quantiles,
            "stable": stability.stable,
            "cause": causes(stability, draws.shape[2]),
        }
    )


def season_notes(table: pd.DataFrame) -> list[str]:
    """One sentence for each year that the data cover only in part."""
    return [
        f"AADB for {year} averages {days} days only. It describes that season, not the whole year."
        for year, days in table.groupby("year")["days"].first().items()
        if days < pd.Timestamp(year, 12, 31).day_of_year
    ]
