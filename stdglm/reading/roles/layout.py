"""Find the columns of sites and counts, wide or long, and list every reading."""

import numpy as np
import pandas as pd

from stdglm.arrays import Floats
from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.options import Notes, Reading, listed
from stdglm.reading.roles.channels import LABELS, sites_of, stem
from stdglm.reading.roles.columns import (
    best_counts,
    count_columns,
    is_channel,
    is_no_count,
    numeric_columns,
    site_column,
)
from stdglm.reading.roles.long import Readings, own_name, read_long
from stdglm.reading.tables.numbers import look_like_numbers, read_whole_counts
from stdglm.reading.tables.table import Table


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
        if options.layout is None and not named:
            _refuse_hidden_sites(table, usable, free)
        return _read_wide(table, named or usable, free, options, notes)
    rest = [j for j in usable if j != site and not words.site_rank(table.headers[j])]
    modal = [j for j in rest if j not in counting and words.mode_of(table.headers[j])]
    counting = [*counting, *modal]
    if not counting and len(rest) != 1:
        raise InputError(
            f"{table.name} has sites in '{table.headers[site]}', but which of "
            f"{table.shown_headers} holds the counts is unclear. Name it with --count-column."
        )
    chosen = named or best_counts(table, counting or rest, options, notes)
    others = [j for j in free if j != site and j not in (counting or rest)]
    if unused := [
        table.headers[j] for j in rest if j in others and not is_channel(table.headers[j])
    ]:
        if not named and {words.mode_of(table.headers[j]) for j in chosen} - {None, options.mode}:
            raise InputError(
                f"{table.name}: '{table.headers[chosen[0]]}' counts another mode, and what "
                f"{listed(unused)} counts is unclear. Choose with --count-column."
            )
        notes.understood.append(f"{table.name}: other numbers, not used: {listed(unused)}.")
    return read_long(table, site, chosen, others, lookups, options, notes)


def _refuse_hidden_sites(table: Table, usable: list[int], free: list[int]) -> None:
    """A column named just `count` is no site, so whatever varies beside it may name the sites."""
    bare = [j for j in usable if words.says(table.headers[j], words.COUNT, words.RATE)]
    for j in free if bare else ():
        header = table.headers[j]
        explained = (
            j in bare or is_no_count(header) or is_channel(header) or count_columns(table, [j])
        )
        if not explained and table.filled[j] == len(table.rows) and len(table.distinct(j)[0]) > 1:
            raise InputError(
                f"{table.name} has counts in '{table.headers[bare[0]]}', and '{header}' beside "
                "them. If that names the sites, say so with --site-column; else give "
                "--count-column."
            )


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
    names = [table.headers[j] for j in columns]
    counts = read_whole_counts(table, columns, options, notes)
    sites = sites_of(names, counts, table.name, options, notes)
    _note_directions(table, names, sites, notes)
    notes.understood.append(f"{table.name}: wide, with a column for each counter.")
    named = list(sites.values())
    labels_only = all(
        not site or words.says(site, LABELS | words.TOTAL, words.RATE) for site in named
    )
    if labels_only and (len(set(named)) == 1 or all(map(words.mode_of, named))):
        total = [
            stem(name) for name in names if not words.says(name, LABELS | words.TOTAL, words.RATE)
        ]
        named = [total[0] if len(total) == 1 else own_name(table)] * len(named)
    alone = pd.Series(named).map(pd.Series(named).value_counts()) == 1
    channels = ["" if single else names[j] for j, single in zip(sites, alone)]
    aliases = {site: [channel] for site, channel in zip(named, channels) if channel}
    return Readings(counts[:, list(sites)], np.arange(len(sites))[None], named, channels, aliases)


def _note_directions(table: Table, names: list[str], sites: dict[int, str], notes: Notes) -> None:
    shared = pd.Series(sites).duplicated(keep=False)
    if added := [names[j] for j in sites if shared[j] and names.count(names[j]) == 1]:
        notes.understood.append(
            f"{table.name}: added the directions {listed(added)} (--keep-directions)."
        )
