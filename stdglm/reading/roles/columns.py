"""What each column of a table of counts is for, from its header and its cells."""

import numpy as np
import pandas as pd

from stdglm.arrays import Floats
from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.options import Notes, Reading, listed
from stdglm.reading.tables.numbers import are_missing, look_like_numbers
from stdglm.reading.tables.table import Table

_COUNTING = words.COUNT | words.TOTAL | words.ANY_MODE | words.ONE_WAY
_LABELLING = words.ID | words.NAME


def count_columns(table: Table, numeric: list[int]) -> list[int]:
    """Those whose header says that they count, rather than naming a site."""
    besides = words.RATE | words.COMPASS | words.DIRECTION | {"1", "2"}
    return [
        j
        for j in numeric
        if words.says(table.headers[j], _COUNTING, besides)
        or (
            words.says(table.headers[j], words.DIRECTION, frozenset("12"))
            and table.headers[j][-1] in "12"
        )
    ]


def numeric_columns(table: Table, options: Reading) -> list[int]:
    """With some text among the numbers a column still counts, so that the text is refused."""
    written = ~are_missing(table.sheet.text, options)
    numbers = look_like_numbers(table.sheet, table.codes).sum(axis=0)
    return np.flatnonzero(numbers > 0.2 * written[table.codes].sum(axis=0)).tolist()


def is_no_count(header: str) -> bool:
    position = words.LATITUDE | words.LONGITUDE | words.POSITION - {"2"}
    return (
        not header
        or words.mentions(header, frozenset({"status", "statut"}))
        or words.says(header, words.STATUS, words.COUNT | {"data"})
        or header.lower().endswith(("quality", "flag", "valid"))
        or (
            words.says(
                header, words.CALENDAR | words.NOTE | {"id", "nr"}, words.TIME | words.ID | {"0"}
            )
            and not header.isdecimal()
        )
        or words.says(header, words.WEATHER | position, words.UNIT)
    )


def site_column(
    table: Table,
    free: list[int],
    numeric: list[int],
    counted: bool,
    minutes: Floats,
    options: Reading,
) -> int | None:
    if options.site_column is not None:
        return table.column(options.site_column)
    if options.layout == "wide":
        return None
    repeated = len(pd.unique(minutes)) < 0.75 * len(minutes)
    ranks = {
        j: words.site_rank(table.headers[j])
        for j in free
        if table.filled[j] or (counted and table.headers[j] == "site")
    }
    # A number is a site's id only beside a count, and not if it merely numbers the rows.
    named = [
        j
        for j, rank in ranks.items()
        if rank
        and (
            j not in numeric
            or (
                (counted or repeated)
                and (len(table.distinct(j)[0]) < len(minutes) or rank not in (3, 4))
            )
        )
    ]
    if named:
        return max(named, key=ranks.__getitem__)
    # Under an unknown header, sites are text that tells apart the rows of one time.
    for j in ranks if repeated else ():
        text = j not in numeric and table.filled[j] == len(minutes)
        pairs = len(pd.unique(minutes * 2**24 + table.codes[:, j])) if text else 0
        if pairs > 1.4 * len(pd.unique(minutes)) and not is_channel(table.headers[j]):
            return j
    if options.layout == "long":
        raise InputError(f"{table.name} has no column of sites. Name it with --site-column.")
    return None


def is_channel(header: str) -> bool:
    return words.says(
        header, words.DIRECTION | words.MODE, _LABELLING | words.COUNT | {"travel", "circulation"}
    )


def best_counts(table: Table, columns: list[int], options: Reading, notes: Notes) -> list[int]:
    """Of several: the wanted mode's; then a total, or else all the directions."""
    headers = {j: table.headers[j] for j in columns}
    own_mode = [j for j in columns if words.mode_of(headers[j]) == options.mode]
    modes = {words.mode_of(header) for header in headers.values()} - {None, options.mode}
    if own_mode and (modes or not any(words.mentions(h, words.TOTAL) for h in headers.values())):
        headers = {j: headers[j] for j in own_mode}
    ways = words.ONE_WAY - {"nb"} | words.COMPASS | words.DIRECTION
    undirected = [j for j, header in headers.items() if not words.mentions(header, ways)]
    totals = [j for j in undirected if words.mentions(headers[j], words.TOTAL)]
    if not all(j in totals or words.mode_of(headers[j]) for j in undirected):
        totals = []  # beside a plain count, a total may be a running one
    chosen = (totals or undirected) if len(headers) > 1 else list(headers)
    if len(chosen) > 1 and not (
        options.mode == "all" and all(words.mode_of(headers[j]) for j in chosen)
    ):
        raise InputError(
            f"{table.name} has counts in {listed([headers[j] for j in chosen])}. "
            "Choose with --count-column."
        )
    chosen = chosen or list(headers)
    if unused := [table.headers[j] for j in columns if j not in chosen]:
        notes.left_out.append(
            f"{table.name}: {listed(unused)}, as parts of a total or other modes "
            "(--count-column, --mode)."
        )
    return chosen
