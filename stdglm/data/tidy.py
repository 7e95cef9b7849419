"""Joining counts, a site list and covariates into a Panel, and taking it apart again."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stdglm.data.counts import STEPS
from stdglm.data.covariates import from_sites, gather, read_covariates
from stdglm.data.panel import Panel
from stdglm.data.sites import read_sites
from stdglm.data.tables import Source
from stdglm.errors import InputError

OFF_SEASON_DAYS = 30


def build_panel(
    counts: pd.DataFrame,
    sites: Source,
    covariates: Source | None = None,
    site_covariates: Sequence[str] = (),
    step: str = "day",
) -> Panel:
    """Join tidy counts, as `read_counts` returns them, with a site list and covariates."""
    listed = read_sites(sites, site_covariates)
    source = listed.attrs["source"]
    for name in site_covariates:
        if name not in listed.columns[2:]:
            raise InputError(f"{source} has no covariate column '{name}'. Add it, or leave it out.")
    unlisted = counts["site"][counts["count"].notna() & ~counts["site"].isin(listed.index)]
    if len(unlisted):
        raise InputError(
            f"Site {unlisted.iloc[0]} has counts in {counts.attrs.get('source', 'the counts')} but "
            f"no coordinates in {source}. Add a row for it there."
        )
    wide = counts.pivot(index="time", columns="site", values="count")
    times = _in_season(wide.index, wide.dropna(how="all").index, step)
    known = from_sites(listed)
    if covariates is not None:
        given = read_covariates(covariates, step)
        for name in set(given) & set(known):
            raise InputError(f"Covariate '{name}' is in {source} and in the covariates. Keep one.")
        known = gather({**given, **known})
    values = wide.reindex(index=times, columns=listed.index).to_numpy(float)
    return Panel(values, times, listed.iloc[:, :2], known, step)


def _in_season(listed: pd.DatetimeIndex, counted: pd.DatetimeIndex, step: str) -> pd.DatetimeIndex:
    """Whole days from the first listed to the last, less long runs with no count at any site."""
    end = listed.max().normalize() + pd.Timedelta(hours=23)
    times = pd.date_range(listed.min().normalize(), end, freq=STEPS[step], unit="s")
    empty = pd.Series(~times.normalize().isin(counted.normalize()))
    run = empty.groupby((empty != empty.shift()).cumsum()).transform("sum")
    return times[run <= OFF_SEASON_DAYS * (24 if step == "hour" else 1)]


def to_tables(panel: Panel) -> dict[str, pd.DataFrame]:
    """The tidy counts, sites and covariates that `build_panel` would join into this panel."""
    cells = cell_labels(panel)
    counts = cells.assign(count=pd.array(panel.counts.T.ravel(), "Int64"))
    values = {name: panel.covariate(name) for name in panel.covariate_names}
    by_site = {name: x[0] for name, x in values.items() if len(x) == 1}
    by_time = {name: x for name, x in values.items() if name not in by_site}
    if all(x.shape[1] == 1 for x in by_time.values()):
        covariates = pd.DataFrame({"time": panel.times, **{k: x[:, 0] for k, x in by_time.items()}})
    else:
        full = {k: np.broadcast_to(x, panel.counts.shape).T.ravel() for k, x in by_time.items()}
        covariates = cells[["time", "site"]].assign(**full)
    return {
        "counts": counts[np.repeat(panel.counted, len(panel.times))],
        "sites": panel.sites.assign(**by_site).reset_index(),
        "covariates": covariates,
    }


def cell_labels(panel: Panel) -> pd.DataFrame:
    """Columns site and time, in the order of `panel.counts.T.ravel()`."""
    index = pd.MultiIndex.from_product([panel.sites.index, panel.times], names=["site", "time"])
    return index.to_frame(index=False)
