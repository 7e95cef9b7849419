"""Step 4: find the columns of sites and counts, wide or long, and list every reading."""

import numpy as np
import pandas as pd

from stdglm.arrays import Floats
from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.channels import sites_of
from stdglm.reading.columns import (
    best_counts,
    count_columns,
    is_channel,
    is_no_count,
    numeric_columns,
    site_column,
)
from stdglm.reading.long import Readings, own_name, read_long
from stdglm.reading.numbers import look_like_numbers, read_whole_counts
from stdglm.reading.options import Notes, Reading, listed
from stdglm.reading.table import Table


def find_readings(
    table: Table,
    timed: list[int],
    minutes: Floats,
    lookups: list[Table],
    options: Reading,
    notes: Notes,
) -> Readings:
    free = [j for j in range(len(table.headers)) if j not in timed]
    numeric = [j for j in numeric_columns(table, options) if j in free]
    for j in numeric:
        if not table.headers[j] and j > 0:
            cause = "has no header. Name the column, or quote cells that hold the separator."
            table.refuse(look_like_numbers(table.sheet, table.codes[:, j]), j, cause)
    usable = [j for j in numeric if not is_no_count(table.headers[j])]
    named = [table.column(name) for name in options.count_columns]
    counting = named or count_columns(table, usable)
    counting = counting or [
        j
        for j in count_columns(table, free)
        if j not in numeric and "count" in words.tokens(table.headers[j])
    ]
    site = site_column(
        table, [j for j in free if j not in counting], numeric, bool(counting), minutes, options
    )
    if site is None:
        return _read_wide(table, named or usable, free, options, notes)
    rest = [j for j in usable if j != site and not words.site_rank(table.headers[j])]
    if not counting and len(rest) != 1:
        raise InputError(
            f"{table.name} has sites in '{table.headers[site]}', but which of "
            f"{table.shown_headers} "
            "holds the counts is unclear. Name it with --count-column."
        )
    chosen = named or best_counts(table, counting or rest, options, notes)
    others = [j for j in free if j != site and j not in (counting or rest)]
    return read_long(table, site, chosen, others, lookups, options, notes)


def _read_wide(
    table: Table, columns: list[int], free: list[int], options: Reading, notes: Notes
) -> Readings:
    if not columns:
        raise InputError(
            f"{table.name} has no column of counts among {table.shown_headers}. Give a file "
            "with counts, or name the column with --count-column."
        )
    labels = [table.column(x) for x in options.channel_columns] or [
        j for j in free if is_channel(table.headers[j]) and j not in columns
    ]
    if labels and len(count_columns(table, columns)) == len(columns) == 1:
        return read_long(table, None, columns, labels, [], options, notes)
    if unused := [table.headers[j] for j in free if j not in columns and table.headers[j]]:
        notes.left_out.append(f"{table.name}: columns that hold no counts: {listed(unused)}.")
    names, counts = (
        [table.headers[j] for j in columns],
        read_whole_counts(table, columns, options, notes),
    )
    sites = sites_of(names, counts, table.name, options, notes)
    _note_directions(table, names, sites, notes)
    notes.understood.append(f"{table.name}: wide, with a column for each counter.")
    generic = [
        not site or words.says(site, words.COUNT | words.ANY_MODE, words.RATE)
        for site in sites.values()
    ]
    named = [
        own_name(table) if vague and len(set(sites.values())) == 1 else site
        for site, vague in zip(sites.values(), generic)
    ]
    alone = pd.Series(named).map(pd.Series(named).value_counts()) == 1
    channels = ["" if single else names[j] for j, single in zip(sites, alone)]
    return Readings(counts[:, list(sites)], np.arange(len(sites))[None], named, channels)


def _note_directions(table: Table, names: list[str], sites: dict[int, str], notes: Notes) -> None:
    shared = pd.Series(sites).duplicated(keep=False)
    if added := [names[j] for j in sites if shared[j] and names.count(names[j]) == 1]:
        notes.understood.append(
            f"{table.name}: added the directions {listed(added)} (--keep-directions)."
        )
