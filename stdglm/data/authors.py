"""The data of Yadav et al.: Montreal's Eco-Counter bicycle counts, and Portland's motor traffic.

The authors state no licence, so the files are fetched from their repository and never shipped.
"""

import os
import warnings
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pooch
import xarray as xr

from stdglm.arrays import Bools
from stdglm.data.panel import Panel
from stdglm.errors import InputError

_URL = (
    "https://raw.githubusercontent.com/yadavrishikesh/sparseDGLM/"
    "77d0d18d5985fca2c0506609a8a436fc2a32b6e3/data/"
)
FILES = {
    "montreal": (
        "EcoCounter_bike_data_2021_2022.RData",
        "7209e7b42cb1db3348bcde2d1b8604d88356ea9da03eba24472aa2c0931f6547",
    ),
    "montreal-long": (
        "EcoCounter_bike_data_2017_2023.RData",
        "cc9baf448227b8c9784eb0346d916ce91ca6951434c5ed082217567277b5f7d3",
    ),
    "montreal-map": (
        "EcoCounter_bike_data_2017_2022_ncluding_sort_term_sites.RData",
        "fca1e6ecd6b5d2f82e33e51d7a85214bc559809d0f9d0b7c0fa664195b1c1ea0",
    ),
    "portland": (
        "Portland_traffic_data.RData",
        "2cbae09230b2888440a49721b38c3052c6bf184a810a2849dda6b947a1c7d49e",
    ),
}
FILES["portland-hourly"] = FILES["portland"]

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


def path_of(name: str) -> Path:
    return Path(os.environ.get("STDGLM_DATA") or pooch.os_cache("stdglm"), FILES[name][0])


def fetch(name: str) -> Path:
    """Download the file unless it is there, and check its hash."""
    path, (file, sha256) = path_of(name), FILES[name]
    if not path.exists():
        try:
            pooch.retrieve(_URL + file, sha256, file, path.parent)
        except (OSError, ValueError) as error:
            raise InputError(
                f"Cannot download {_URL + file} into {path.parent} ({type(error).__name__}). "
                "Get it another way, and set STDGLM_DATA to the folder that holds it."
            ) from error
    return _checked(name)


def _checked(name: str) -> Path:
    path = path_of(name)
    if not path.exists():
        raise InputError(
            f"{path} is not there. Run `stdglm data fetch {name}`, or set STDGLM_DATA to the "
            "folder that holds the file."
        )
    if pooch.file_hash(str(path)) != FILES[name][1]:
        raise InputError(f"{path} has the wrong SHA-256. Delete it, and fetch it again.")
    return path


def _read(name: str) -> dict[str, Any]:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R's Date class, which is not used
        return rdata.read_rda(_checked(name))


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
    with files("stdglm.data").joinpath("paper-gaps.csv").open() as file:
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
