"""The data of Yadav et al.: Montreal's Eco-Counter bicycle counts, and Portland's motor traffic.

The authors state no licence, so the files are fetched from their repository and never shipped.
"""

import warnings
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.arrays import Bools
from stdglm.datasets.downloads import checked
from stdglm.errors import InputError
from stdglm.panel.panel import Panel

HELD_OUT_SITES = ["X12", "X38", "X45", "X48"]
_NAMES = {
    "temp": "temperature",
    "visbl": "visibility",
    "wsp": "wind",
    "precp.dummy": "precipitation",
    "weeknd.dummy": "weekend",
    "year.dummy": "year",
    **{str(year): f"year_{year}" for year in range(2018, 2024)},
    "elev": "elevation",
    "elevation": "elevation",
    "walkscore": "walkscore",
    "num_ppo": "population",
    "num_pop": "population",
}


def _read(name: str) -> dict[str, Any]:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R's Date class, which is not used
        return rdata.read_rda(checked(name)[0])


def montreal(name: str = "montreal") -> Panel:
    """Continuous covariates are standardised and counts below 10 are missing, as in the paper."""
    (data,) = _read(name).values()

    def part(key: str) -> pd.DataFrame:
        found = [data[k] for k in (key, f"{key}.fit", f"{key}.pred") if k in data]
        return pd.concat([pd.DataFrame(x if hasattr(x, "iloc") else x.values) for x in found])

    raw, points = data["bikecounts"], part("loc").to_numpy(float)
    counters = raw.coords.get("dim_1", [f"X{k + 1}" for k in range(raw.shape[1])])
    short_term = [f"short{k + 1}" for k in range(len(points) - raw.shape[1])]
    names = pd.Index([*map(str, np.asarray(counters)), *short_term], name="site")
    counts = np.pad(raw.values.astype(float), ((0, 0), (0, len(short_term))))
    counts[~(counts >= 10)] = np.nan  # also replaces R's NA, a NaN that warns at every use

    # The longer files date only their last season. Each runs from 15 April to 15 November.
    days = pd.date_range("2021" if name == "montreal" else "2017", "2024", unit="s")
    month_day = days.month * 100 + days.day
    times = days[(month_day >= 415) & (month_day <= 1115)][: len(counts)]

    covariates = xr.Dataset(coords={"time": times, "site": names})
    for dim, key in (("time", "purely_temp_cov"), ("site", "purely_spatial_cov")):
        table = part(key).astype(float)
        for column in (column for column in _NAMES if column in table):
            x = table[column]
            scaled = x if x.nunique() == 2 else (x - x.mean()) / x.std()
            covariates[_NAMES[column]] = (dim, scaled.to_numpy())
    return Panel(counts, times, pd.DataFrame(points, names, ["longitude", "latitude"]), covariates)


def paper_split(panel: Panel, missing: int) -> Bools:
    """The observed cells that the paper holds out: four whole sites, and blocks at four others."""
    with files("stdglm.datasets").joinpath("paper-gaps.csv").open() as file:
        gaps = pd.read_csv(file)
    if missing not in set(gaps["missing_percent"]):
        raise InputError(f"The paper's split has 50, 60 or 80 percent missing, not {missing}.")
    if not {*HELD_OUT_SITES, *gaps["site"]} <= set(panel.sites.index):
        raise InputError("The paper's split names Montreal's counters. Use it with that data.")
    held = pd.DataFrame(False, panel.times, panel.sites.index)
    held[HELD_OUT_SITES] = True
    for gap in gaps[gaps["missing_percent"] == missing].itertuples():
        held.loc[gap.first_day : gap.last_day, gap.site] = True
    return held.to_numpy() & panel.observed


def portland(step: str) -> Panel:
    data = _read("portland")[{"day": "daily_traffic_data", "hour": "hourly_traffic_data"}[step]]
    counts = data["volume"].values.astype(float)
    times = pd.date_range("2024", periods=len(counts), freq="D" if step == "day" else "h", unit="s")
    names = pd.Index([f"P{row}" for row in data["loc"].index], name="site")
    # The file's column "lat" holds the longitudes.
    sites = pd.DataFrame(data["loc"].to_numpy(float), names, ["longitude", "latitude"])
    weekend = xr.Dataset({"weekend": ("time", 1.0 * (times.day_of_week >= 5))}, {"time": times})
    return Panel(counts, times, sites, weekend, step)
