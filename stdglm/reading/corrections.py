"""A file of corrections: site, first, last, action, and perhaps factor and problem."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from stdglm.arrays import Floats
from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.files.formats import read_sheets
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import Notes, Reading
from stdglm.reading.sites.matching import Names, match_sites
from stdglm.reading.tables.header import table_under
from stdglm.reading.tables.numbers import are_missing, read_numbers
from stdglm.reading.tables.stamps import DAY
from stdglm.reading.tables.table import Table
from stdglm.reading.tables.times import read_times

_NEEDED = ("site", "first", "last", "action")
_ACTIONS = ("keep", "drop", "scale")


def read_corrections(
    source: Source, options: Reading, notes: Notes
) -> Callable[[Names], pd.DataFrame]:
    """Checks the file at once, and returns what finds its sites among those of the counts."""
    table = _table(source, options, notes)
    site, first, last, action = map(table.column, _NEEDED)
    rows = pd.DataFrame({"site": _text(table, site), "action": _text(table, action).str.lower()})
    table.refuse(
        ~rows["action"].isin(_ACTIONS).to_numpy(),
        action,
        "is no action. Write keep, drop or scale.",
    )
    rows["first"], rows["last"] = _days(table, first, last, options.for_other_files(), notes)
    table.refuse(
        (rows["last"] < rows["first"]).to_numpy(), last, "is before the first day. Swap them."
    )
    rows["factor"] = _factors(table, rows["action"], options)
    rows["problem"] = _text(table, table.column("problem")) if _has(table, "problem") else ""

    def among(sites: Names) -> pd.DataFrame:
        names = {x: match_sites({x: ()}, sites, "the counts").get(x) for x in rows["site"].unique()}
        found = rows.assign(site=rows["site"].map(names))
        cause = "is no site of the counts. Spell it as `stdglm check` lists it, or remove the row."
        table.refuse(found["site"].isna().to_numpy(), site, cause)
        _refuse_disagreement(table, found)
        return found.assign(first=_iso(found["first"]), last=_iso(found["last"]))

    return among


def _table(source: Source, options: Reading, notes: Notes) -> Table:
    def is_header(cells: list[str]) -> bool:
        return "action" in map(words.key, cells)

    sheets = read_sheets(source, "corrections", Reading(encoding=options.encoding), notes)
    tables = [table_under(sheet, is_header, notes) for sheet in sheets if sheet.codes.any()]
    tables = [table for table in tables if all(_has(table, name) for name in _NEEDED)]
    if len(tables) != 1:
        raise InputError(
            f"{sheets[0].file} has {len(tables) or 'no'} tables of corrections. Give one, with the "
            "columns site,first,last,action,factor."
        )
    return tables[0]


def _has(table: Table, name: str) -> bool:
    return name in map(words.key, table.headers)


def _text(table: Table, column: int) -> pd.Series:
    return pd.Series(table.labels(column)).astype("str")


def _days(table: Table, first: int, last: int, options: Reading, notes: Notes) -> Floats:
    """Days since 1970, as (2, rows). An open end is infinite.

    Both columns are read as one, so that a date in either can show whether days come first.
    """
    codes = table.codes[:, [first, last]].T.reshape(-1, 1)
    given = ~are_missing(table.sheet.text.iloc[codes[:, 0]], options)
    days = np.repeat([-np.inf, np.inf], len(table.rows))
    if given.any():
        dates = Table(table.sheet, ["date"], codes, np.tile(table.rows, 2)).where(given)
        minutes = read_times(dates, [0], replace(options, timezone=None), Notes()).minutes
        dates.refuse(
            np.isnan(minutes), 0, "is no date. Write it like 2024-06-01, or leave it empty."
        )
        dates.refuse(minutes % DAY > 0, 0, "has a time of day. A correction covers whole days.")
        dates.refuse(np.abs(minutes / DAY / 365.25 - 80) > 150, 0, "is not between 1900 and 2200.")
        days[given] = minutes / DAY
    return days.reshape(2, -1)


def _factors(table: Table, actions: pd.Series, options: Reading) -> Floats:
    scaled = (actions == "scale").to_numpy()
    if not _has(table, "factor"):
        table.refuse(scaled, table.column("action"), "needs a factor. Add the column factor.")
        return np.full(len(actions), np.nan)
    column = table.column("factor")
    factors = read_numbers(table, [column], options)[:, 0]
    cause = "is not a positive number. Give what the counts are multiplied by, such as 1.2."
    table.refuse((factors <= 0) | (scaled & np.isnan(factors)), column, cause)
    cause = "would not be used. Change the action to scale, or leave the factor empty."
    table.refuse(~scaled & ~np.isnan(factors) & (factors != 1), column, cause)
    return np.where(scaled, factors, np.nan)


def _refuse_disagreement(table: Table, rows: pd.DataFrame) -> None:
    rows = rows.assign(row=table.rows, factor=rows["factor"].fillna(0))
    pairs = rows.merge(rows, on="site", suffixes=("", "_other")).query("row > row_other")
    overlap = (pairs["first"] <= pairs["last_other"]) & (pairs["first_other"] <= pairs["last"])
    differ = (pairs["action"] != pairs["action_other"]) | (pairs["factor"] != pairs["factor_other"])
    for pair in pairs[overlap & differ].itertuples():
        raise InputError(
            f"{table.name}, row {pair.row} (site {pair.site}): its days overlap those of row "
            f"{pair.row_other}, which says otherwise. Shorten or remove one of them."
        )


def _iso(days: pd.Series) -> list[str | None]:
    return [str(np.datetime64(int(day), "D")) if np.isfinite(day) else None for day in days]
