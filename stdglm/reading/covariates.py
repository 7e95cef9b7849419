"""Reading covariates. Each becomes an array over time, over sites, or over both."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.errors import InputError
from stdglm.phrases import listed
from stdglm.reading import words
from stdglm.reading.counts.export import MINUTES
from stdglm.reading.files.formats import read_sheets
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import DEFAULT, Notes, Reading
from stdglm.reading.roles.columns import numeric_columns
from stdglm.reading.sites.matching import Names, match_sites
from stdglm.reading.tables.header import dated_tables
from stdglm.reading.tables.numbers import matching, read_numbers
from stdglm.reading.tables.rows import dated_rows
from stdglm.reading.tables.table import Table


def read_covariates(
    source: Source,
    step: str,
    sites: Names,
    only: list[str] | None = None,
    options: Reading = DEFAULT,
    notes: Notes | None = None,
) -> dict[str, xr.DataArray]:
    """Read a time, optionally a site, and one column a covariate (or those in `only`)."""
    options, notes = options.for_other_files(), notes or Notes()
    sheets = read_sheets(source, "covariates", options, notes)
    tables = [table for table in dated_tables(sheets, options, notes) if len(table.rows)]
    if not tables:
        raise InputError(f"{sheets[0].name} is empty: it has no covariates. Give a file with data.")
    table, timed, times = dated_rows(tables[0], options, notes)
    cause = f"is not a whole {step}. Give one row a {step}."
    table.refuse(times.minutes % MINUTES[step] != 0, timed[0], cause)
    keys: dict[str, Any] = {"time": (times.minutes.astype(np.int64) * 60).astype("datetime64[s]")}
    free = [
        j
        for j, header in enumerate(table.headers)
        if j not in timed and (header or (j and table.filled[j]))
    ]
    if named := [j for j in free if words.site_rank(table.headers[j])]:
        labels = table.labels(max(named, key=lambda j: words.site_rank(table.headers[j])))
        matched = match_sites(dict.fromkeys(labels.categories, ()), sites, "the site list")
        if matched or len(labels.categories) > 1:  # else it names the one weather station
            keys["site"] = pd.array(labels.map(lambda x: matched.get(x, x), None), "str")
    columns = _covariate_columns(table, [j for j in free if j not in named], only, options, notes)
    values = {name: read_numbers(table, [j], options)[:, 0] for name, j in columns.items()}
    for name, j in columns.items():
        cause = "looks like the marker of a missing value. Fill it in, or name it with --missing."
        table.refuse(np.isin(values[name], (-999, -9999, -999.9, -99999)), j, cause)
    rows, names = pd.DataFrame({**keys, **values}), list(columns)
    first = ~rows.duplicated()
    cause = "stands twice with other values. Keep one."
    table.refuse((first & rows.duplicated(list(keys))).to_numpy(), timed[0], cause)
    rows = rows[first]

    variables = {}
    for name in names:
        variable = _simplest(rows, name, list(keys)).to_xarray()
        if step == "hour" and "time" in variable.dims:
            variable = _days_to_hours(variable)
        variables[name] = variable.assign_attrs(source=table.name)
    return variables


def _covariate_columns(
    table: Table, free: list[int], only: list[str] | None, options: Reading, notes: Notes
) -> dict[str, int]:
    if only is not None:
        present = {words.key(table.headers[j]) for j in free}
        return {name: table.column(name) for name in only if words.key(name) in present}
    truths = matching(table.sheet, table.codes[:100], "(?i)true|false|yes|no").any(axis=0)
    numeric = {*numeric_columns(table, options), *np.flatnonzero(truths | (table.filled == 0))}
    if text := [table.headers[j] for j in free if j not in numeric]:
        notes.left_out.append(f"{table.name}: columns of text are no covariates: {listed(text)}.")
    for j in (j for j in free if j in numeric and not table.headers[j]):
        table.refuse(table.codes[:, j] != 0, j, "has no header. Name the column, or remove it.")
    columns = {table.headers[j]: table.column(table.headers[j]) for j in free if j in numeric}
    if not columns:
        raise InputError(f"{table.name} has no covariate columns. Add one, or leave the file out.")
    return columns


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
