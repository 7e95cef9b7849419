"""Step 4: find the columns of sites and counts, wide or long, and list every reading."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from stdglm.arrays import Floats, Ints
from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.channels import other_modes, sites_of
from stdglm.reading.numbers import are_missing, look_like_numbers, read_whole_counts
from stdglm.reading.options import Notes, Reading, listed
from stdglm.reading.table import Table

_COUNTING = words.COUNT | words.TOTAL | words.ANY_MODE | words.ONE_WAY
_LABELLING = words.ID | words.NAME


@dataclass
class Readings:
    """Counts (rows, k) and the series of each, which broadcasts to the same shape."""

    counts: Floats
    series: Ints  # −1 for a reading that is left out
    sites: list[str]  # of each series
    channels: list[str]  # tells the series of one site apart
    aliases: dict[str, list[str]] = field(default_factory=dict)  # other names of each site


def count_columns(table: Table, numeric: list[int]) -> list[int]:
    """Those whose header says that they count, rather than naming a site."""
    besides = words.RATE | words.COMPASS | words.DIRECTION | {"1", "2"}
    return [
        j
        for j in numeric
        if words.says(table.headers[j], _COUNTING, besides)
        or words.says(table.headers[j], words.DIRECTION, frozenset("12"))
        and table.headers[j][-1] in "12"
    ]


def numeric_columns(table: Table, options: Reading) -> list[int]:
    """With some text among the numbers a column still counts, so that the text is refused."""
    written = ~are_missing(table.sheet.text, options)
    numbers = look_like_numbers(table.sheet, table.codes).sum(axis=0)
    return np.flatnonzero(numbers > 0.2 * written[table.codes].sum(axis=0)).tolist()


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
    usable = [j for j in numeric if not _is_no_count(table.headers[j])]
    named = [table.column(name) for name in options.count_columns]
    counting = named or count_columns(table, usable)
    counting = counting or [
        j
        for j in count_columns(table, free)
        if j not in numeric and "count" in words.tokens(table.headers[j])
    ]
    site = _site_column(
        table, [j for j in free if j not in counting], numeric, bool(counting), minutes, options
    )
    if site is None:
        return _wide(table, named or usable, free, options, notes)
    rest = [j for j in usable if j != site and not words.site_rank(table.headers[j])]
    if not counting and len(rest) != 1:
        raise InputError(
            f"{table.name} has sites in '{table.headers[site]}', but which of {table.shown_headers} "
            "holds the counts is unclear. Name it with --count-column."
        )
    chosen = named or _best_counts(table, counting or rest, options, notes)
    others = [j for j in free if j != site and j not in (counting or rest)]
    return _long(table, site, chosen, others, lookups, options, notes)


def _is_no_count(header: str) -> bool:
    position = words.LATITUDE | words.LONGITUDE | words.POSITION - {"2"}
    return (
        not header
        or words.mentions(header, words.STATUS)
        or words.says(
            header, words.CALENDAR | words.NOTE | {"id", "nr"}, words.TIME | words.ID | {"0"}
        )
        and not header.isdecimal()
        or words.says(header, words.WEATHER | position, words.UNIT)
    )


def _site_column(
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
    for j in ranks:
        if (
            j not in numeric
            and table.filled[j] == len(minutes)
            and repeated
            and not _is_channel(table.headers[j])
        ):
            if len(pd.unique(minutes * 2**24 + table.codes[:, j])) > 1.4 * len(pd.unique(minutes)):
                return j
    if options.layout == "long":
        raise InputError(f"{table.name} has no column of sites. Name it with --site-column.")
    return None


def _is_channel(header: str) -> bool:
    return words.says(
        header, words.DIRECTION | words.MODE, _LABELLING | words.COUNT | {"travel", "circulation"}
    )


def _wide(
    table: Table, columns: list[int], free: list[int], options: Reading, notes: Notes
) -> Readings:
    if not columns:
        raise InputError(
            f"{table.name} has no column of counts among {table.shown_headers}. Give a file with counts, or name the column with --count-column."
        )
    labels = [table.column(x) for x in options.channel_columns] or [
        j for j in free if _is_channel(table.headers[j]) and j not in columns
    ]
    if labels and len(count_columns(table, columns)) == len(columns) == 1:
        return _long(table, None, columns, labels, [], options, notes)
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
        _own_name(table) if vague and len(set(sites.values())) == 1 else site
        for site, vague in zip(sites.values(), generic)
    ]
    alone = pd.Series(named).map(pd.Series(named).value_counts()) == 1
    channels = ["" if single else names[j] for j, single in zip(sites, alone)]
    return Readings(counts[:, list(sites)], np.arange(len(sites))[None], named, channels)


def _own_name(table: Table) -> str:
    """For a file of one site that it does not name."""
    return table.name.partition(", sheet ")[2] or Path(table.name).stem


def _note_directions(table: Table, names: list[str], sites: dict[int, str], notes: Notes) -> None:
    shared = pd.Series(sites).duplicated(keep=False)
    if added := [names[j] for j in sites if shared[j] and names.count(names[j]) == 1]:
        notes.understood.append(
            f"{table.name}: added the directions {listed(added)} (--keep-directions)."
        )


def _best_counts(table: Table, columns: list[int], options: Reading, notes: Notes) -> list[int]:
    """Of several: the wanted mode's; then a total, or else all the directions."""
    headers = {j: table.headers[j] for j in columns}
    own_mode = [j for j in columns if words.mode_of(headers[j]) == options.mode]
    if other_modes(list(headers.values()), options):
        headers = {j: headers[j] for j in own_mode}
    ways = words.ONE_WAY - {"nb"} | words.COMPASS | words.DIRECTION
    undirected = [j for j, header in headers.items() if not words.mentions(header, ways)]
    totals = [j for j in undirected if words.mentions(headers[j], words.TOTAL)]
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
            f"{table.name}: {listed(unused)}, as parts of a total or other modes (--count-column, --mode)."
        )
    return chosen


def _long(
    table: Table,
    site: int | None,
    columns: list[int],
    others: list[int],
    lookups: list[Table],
    options: Reading,
    notes: Notes,
) -> Readings:
    headers = table.headers
    parts = [table.column(name) for name in options.channel_columns] or [
        j for j in others if _is_channel(headers[j]) or 0 < words.site_rank(headers[j]) < 3
    ]
    names = [j for j in others if words.site_rank(headers[j]) >= 3]
    keys = parts if site is None else [site, *parts]
    if site is not None:
        table.refuse(
            table.codes[:, site] == 0, site, "is empty. Fill in the site, or remove the row."
        )
    series = pd.DataFrame(table.codes[:, keys]).groupby(list(range(len(keys))), sort=False).ngroup()
    firsts = table.where(~series.duplicated().to_numpy())
    about = pd.DataFrame(
        {headers[j]: np.asarray(firsts.labels(j), object) for j in (*keys, *names)}
    )
    site_header = "site" if site is None else headers[site]
    about = about if site is not None else about.assign(site=_own_name(table))
    labels = [headers[j] for j in parts]
    about, site_header, labels = _joined(about, site_header, labels, lookups, notes)

    kept = _wanted(table.name, about, site_header, labels, options, notes)
    sites, channels = (
        about[site_header],
        about[labels].agg(" ".join, axis=1) if labels else pd.Series("", about.index),
    )
    if [words.fold(h) for h in headers if h] != [
        "site",
        "time",
        "count",
    ]:  # tidy names stay as they are
        distinct = list(sites[kept].unique())
        merged = {
            distinct[k]: s or distinct[k]
            for k, s in sites_of(distinct, None, table.name, options, notes).items()
        }
        kept &= sites.isin(merged)
        channels = channels.where(sites.map(merged) == sites, sites + " " + channels)
        sites = sites.map(merged).fillna("")
    if options.keep_directions:
        sites = (sites + " " + channels).str.strip()
    used = listed([headers[j] for j in columns])
    by = f", added over {listed(labels)}" if sites[kept].duplicated().any() else ""
    notes.understood.append(
        f"{table.name}: long, with sites in '{site_header}' and counts in {used}{by}."
    )

    k, places = len(columns), np.where(kept, np.arange(len(about)), -1)[series.to_numpy()]
    alias_columns = [h for h in about if h != site_header and words.site_rank(h)]
    return Readings(
        read_whole_counts(table, columns, options, notes),
        np.where(places[:, None] < 0, -1, places[:, None] * k + np.arange(k)),
        [s for s in sites for _ in columns],
        [c + f" {headers[j]}" * (k > 1) for c in channels for j in columns],
        dict(zip(sites, about[alias_columns].to_numpy().tolist())),
    )


def _joined(
    about: pd.DataFrame, site: str, labels: list[str], lookups: list[Table], notes: Notes
) -> tuple[pd.DataFrame, str, list[str]]:
    """With the site and the mode of each channel, from a file that describes the channels."""
    for lookup in lookups:
        shared = [
            j for j, header in enumerate(lookup.headers) if words.key(header) == words.key(site)
        ]
        better = max(lookup.headers, key=words.site_rank)
        if shared and words.site_rank(site) < 3 and words.site_rank(better) > 4:
            modes = [h for h in lookup.headers if words.says(h, words.MODE)]
            known = pd.DataFrame(
                {h: np.asarray(lookup.labels(lookup.column(h)), object) for h in (better, *modes)},
                np.asarray(lookup.labels(shared[0]), object),
            )
            known = known[~known.index.duplicated()]
            for channel in about[site][~about[site].isin(known.index)]:
                raise InputError(f"{lookup.name} has no row for {site} {channel}. Add one.")
            notes.understood.append(f"{lookup.name}: gives each {site} its {listed(list(known))}.")
            return (
                about.drop(columns=list(known), errors="ignore").join(known, on=site),
                better,
                [site, *modes],
            )
    return about, site, labels


def _wanted(
    source: str, about: pd.DataFrame, site: str, labels: list[str], options: Reading, notes: Notes
) -> pd.Series:
    """Which channels count the wanted mode, and are no part of a channel that totals their site."""
    kept = pd.Series(True, about.index)
    for label in labels:
        modes = about[label].map(words.mode_of)
        explicit = words.says(label, words.MODE) and modes.notna().any()
        if options.mode != "all" and (explicit or (modes == options.mode).any()):
            unwanted = (modes != options.mode) & (modes.notna() | (explicit & (about[label] != "")))
            if unwanted.all():
                raise InputError(
                    f"{source} has no {options.mode} counts in '{label}'. Choose another --mode."
                )
            if unwanted.any():
                dropped = listed(about[label][unwanted].unique().tolist())
                notes.left_out.append(
                    f"{source}: kept {options.mode} counts, not {dropped} (--mode)."
                )
            kept &= ~unwanted
    for label in labels:
        totals = kept & about[label].map(
            lambda x: words.says(x, words.TOTAL, words.DIRECTION | {"directions"})
        )
        parts = kept & ~totals & totals.groupby(about[site]).transform("any")
        if parts.any() and not options.keep_directions:
            notes.left_out.append(
                f"{source}: the parts of each total in '{label}' (--keep-directions)."
            )
            kept &= ~parts
    return kept
