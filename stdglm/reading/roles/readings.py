"""What the stage of roles hands on: every reading, and what each column turned out to be."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from stdglm.arrays import Floats, Ints
from stdglm.reading.options import Notes
from stdglm.reading.tables.table import Table

Roles = dict[int, tuple[str, str]]  # each column's role, and the reason
_PASSING_SHARE = 0.1  # of the rows: a channel that starts late and has fewer was only tried out


@dataclass
class Readings:
    """Counts (rows, k) and the series of each, which broadcasts to the same shape."""

    counts: Floats
    series: Ints  # −1 for a reading that is left out
    sites: list[str]  # of each series
    channels: list[str]  # tells the series of one site apart; empty for its total
    aliases: dict[str, list[str]] = field(default_factory=dict)  # other names of each site
    named_by_header: bool = False  # and so perhaps by no place's name at all
    # Series that are not counted, since their total is. They show whether a direction has died.
    witnesses: set[int] = field(default_factory=set)


def own_name(table: Table) -> str:
    """For a file of one site that it does not name."""
    sheet = table.sheet.title
    return sheet if sheet and not is_period(sheet) else table.sheet.stem


def is_period(name: str) -> bool:
    """Whether the name of a sheet, file or folder tells only a year, a month or its number."""
    period = r"(?i)(\w{3,9}\W)?(19|20)\d\d(\W?\d\d)?|(sheet|tabelle|feuil|hoja) ?\d+"
    return bool(re.fullmatch(period, name))


def drop_part_totals(
    table: Table,
    counts: Floats,
    total: int,
    parts: list[int],
    minutes: Floats,
    series: Ints | None,
    notes: Notes,
) -> None:
    """A total that only adds up the parts that are not blank is no complete count.

    `series` numbers the rows' sites in a long table. A part that a site never has is not missing.
    """
    blank = np.isnan(counts[:, parts])
    if not blank.any():
        return
    site = np.zeros(len(counts), int) if series is None else series
    used = np.array([np.bincount(site, part > 0) > 0 for part in counts[:, parts].T]).T
    order = np.argsort(minutes, kind="stable")
    in_time = pd.DataFrame(~blank).iloc[order].groupby(site[order])
    share, late = in_time.mean(), ~in_time.first()
    used[share.index] &= ~(late & (share < _PASSING_SHARE)).to_numpy()
    # A third part that has not yet begun did not fail.
    begun = in_time.cummax().sort_index().to_numpy()
    due = used[site] & (begun | (begun.sum(axis=1, keepdims=True) < 2))
    short = (blank & due).any(axis=1) | blank.all(axis=1) & used[site].any(axis=1)
    short &= np.nansum(counts[:, parts], axis=1) == counts[:, total]
    if short.any():
        notes.sums["totals with a blank part"] += counts[short, total].sum()
        counts[short, total] = np.nan
        notes.left_out.append(
            f"{table.name}: totals that lack one of their parts are missing: {short.sum():,}, from "
            f"row {table.rows[short][0]} to row {table.rows[short][-1]}."
        )
