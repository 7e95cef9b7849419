"""Reading covariates. Each becomes an array over time, over sites, or over both."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr

from stdglm.data.tables import Source, read_table
from stdglm.errors import InputError


def read_covariates(source: Source, step: str, only: list[str] | None = None) -> xr.Dataset:
    """Read `time`, optionally `site`, and one column a covariate (or those in `only`)."""
    table = read_table(source, "covariates")
    table.require("time")
    keys = {"time": table.times("time", step)}
    if "site" in table.cells:
        keys["site"] = table.text("site")
    names = [name for name in table.cells if name not in keys and (only is None or name in only)]
    if not names and only is None:
        raise InputError(f"{table.name} has no covariate columns. Add one, or leave the file out.")
    rows = pd.DataFrame({**keys, **{name: table.numbers(name) for name in names}}).drop_duplicates()
    table.refuse(rows.duplicated(list(keys)), "time", "stands twice with other values. Keep one.")

    variables = {}
    for name in names:
        variable = _simplest(rows, name, list(keys)).to_xarray()
        if step == "hour" and "time" in variable.dims:
            variable = _days_to_hours(variable)
        variables[name] = variable.assign_attrs(source=table.name)
    return gather(variables)


def _simplest(rows: pd.DataFrame, name: str, keys: list[str]) -> pd.Series:
    """Weather repeated for each site is a day covariate, and so also holds at a new site."""
    if "site" in keys and rows[name].notna().all():
        for key in keys:
            groups = rows.groupby(key)[name]
            if len(groups) < len(rows) and groups.nunique().max() == 1:
                return groups.first()
    return rows.set_index(keys)[name].sort_index()


def _days_to_hours(variable: xr.DataArray) -> xr.DataArray:
    days = variable.indexes["time"]
    if (days != days.normalize()).any():
        return variable
    hours = pd.date_range(days[0], days[-1] + pd.Timedelta(hours=23), freq="h", unit="s")
    return variable.reindex(time=hours.normalize()).assign_coords(time=hours)


def from_sites(sites: pd.DataFrame) -> xr.Dataset:
    """The columns that follow the coordinates in a site list."""
    source = sites.attrs["source"]
    return xr.Dataset(
        {name: sites[name].to_xarray().assign_attrs(source=source) for name in sites.columns[2:]}
    )


def gather(variables: Mapping[Any, xr.DataArray]) -> xr.Dataset:
    """One data set over every time and site that any of the variables has."""
    aligned = xr.align(*variables.values(), join="outer") if variables else ()
    return xr.Dataset(dict(zip(variables, aligned)))
