"""The pipeline, from any number of files to one tidy frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stdglm.arrays import Ints
from stdglm.errors import InputError, require_choice
from stdglm.reading import limits, words
from stdglm.reading.counts import clock_changes, totals
from stdglm.reading.counts.intervals import interval_starts
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import DEFAULT, Notes, Reading, listed
from stdglm.reading.roles import layout
from stdglm.reading.roles.channels import directed_stems
from stdglm.reading.roles.long import Readings
from stdglm.reading.roles.sources import sort_tables
from stdglm.reading.tables.rows import dated_rows
from stdglm.reading.tables.stamps import DAY
from stdglm.reading.tables.table import Table
from stdglm.reading.tables.times import Times

MINUTES = {"day": DAY, "hour": 60}


@dataclass(frozen=True)
class Export:
    counts: pd.DataFrame  # site, time, count
    notes: Notes
    aliases: dict[str, list[str]]  # other names that the files give each site
    sources: Sequence[Source]


def read_export(sources: Sequence[Source], step: str = "day", options: Reading = DEFAULT) -> Export:
    require_choice("step", step, list(MINUTES))
    notes = Notes()
    tables, lookups = sort_tables(sources, options, notes)
    files = [table.name for table in tables]
    source = ", ".join(dict.fromkeys(table.sheet.file for table in tables))
    raw = not all(table.is_tidy for table in tables) and not options.keep_directions
    sites, parts, extents, skipped = _Sites(), [], [], []
    aliases: dict[str, list[str]] = {}
    for number in range(len(files)):
        table, timed, times = dated_rows(tables.pop(0), options, notes)
        readings = layout.find_readings(table, timed, times.minutes, lookups, options, notes)
        series = np.append(sites.add(readings), -1).astype(np.int32)[readings.series]
        aliases |= readings.aliases
        minutes = interval_starts(table, timed, times, options, notes)
        rows, hours = _flatten(table, number, series, minutes, times, readings, options)
        parts.append(rows)
        skipped.append(hours)
        extents += [minutes.min() // MINUTES[step], minutes.max() // MINUTES[step]]
    rows = {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
    if not len(rows["count"]):
        raise InputError(f"{source}: every count is empty. Give a file with data.")

    stems = directed_stems([site for site, _ in sites.series]) if raw and len(files) > 1 else {}
    site_of, names = pd.factorize(
        pd.Series([stems.get(s, s) for s, _ in sites.series], dtype="str")
    )
    undirected = np.array(
        [not channel.strip() and site not in stems for site, channel in sites.series]
    )
    if alike := names[names.map(words.key).duplicated(keep=False)].tolist():
        notes.left_out.append(
            f"{listed(alike)} differ only in spelling, but are kept as separate sites."
        )
    cells = len(names) * int(max(extents) - min(extents) + 1)
    limits.check(f"{source}: sites × {step}s make", cells, limits.PANEL_CELLS, "cells")
    rows = totals.without_duplicates(rows, lambda k: names[site_of[k]], files, notes)
    periods = totals.by_period(rows, MINUTES[step], np.unique(np.concatenate(skipped)), options)
    if step == "hour" and not (rows["minute"] % DAY).any():
        raise InputError(f"{source} has one row a day, so it has no hours. Leave out --step hour.")
    counts = totals.by_site(periods, site_of, undirected, notes).sort_values(
        ["site", "period"], ignore_index=True
    )
    _note_incomplete(counts, names, source, step, periods["interval"].min(), notes)
    tidy = pd.DataFrame(
        {
            "site": names.take(counts["site"]),
            "time": (counts["period"].to_numpy() * MINUTES[step] * 60).astype("datetime64[s]"),
            "count": counts["count"],
        }
    )
    tidy.attrs = {
        "source": source,
        "extent": [int(x) * MINUTES[step] * 60 for x in (min(extents), max(extents))],
    }
    return Export(tidy, notes, aliases, sources)


class _Sites:
    """Numbers the series of all tables. Across tables, two spellings of a name are one site."""

    def __init__(self) -> None:
        self.series: dict[tuple[str, str], int] = {}
        self._spelling: dict[str, str] = {}

    def add(self, readings: Readings) -> Ints:
        names = list(dict.fromkeys(readings.sites))
        keys = pd.Series([words.key(name) for name in names], names)
        known = {site for site, _ in self.series}
        same = {}
        for name, key in keys[~keys.duplicated(keep=False)].items():
            same[name] = name if name in known else self._spelling.setdefault(key, str(name))
        pairs = zip((same.get(site, site) for site in readings.sites), readings.channels)
        return np.array([self.series.setdefault(pair, len(self.series)) for pair in pairs], int)


def _flatten(
    table: Table,
    number: int,
    series: Ints,
    minutes: Ints,
    times: Times,
    readings: Readings,
    options: Reading,
) -> tuple[totals.Columns, Ints]:
    """One entry for each count, and the hours that the table's clock skips."""
    kept = ~np.isnan(readings.counts) & (series >= 0)

    def spread(values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values.reshape(len(values), -1), kept.shape)[kept]

    rows = {
        "series": spread(series),
        "minute": spread(minutes),
        "offset": spread(times.offsets.astype(np.float32)),
        "count": readings.counts[kept],
        "row": spread(table.rows),
        "table": np.full(kept.sum(), number, np.int32),
        "lap": np.zeros(kept.sum(), bool),
    }
    if not (rows["minute"] % DAY).any():
        return rows, minutes[:0]
    skipped, repeated = clock_changes.changes(rows["minute"], rows["count"], options.timezone)
    if np.isnan(times.offsets).all():
        rows["lap"] = clock_changes.second_passes(
            rows["series"], rows["minute"], rows["count"], repeated
        )
    else:  # the second pass has the smaller offset
        latest = pd.Series(times.offsets).groupby(minutes).transform("max").to_numpy()
        rows["lap"] = spread(times.offsets < latest)
    return rows, skipped


def _note_incomplete(
    counts: pd.DataFrame, names: pd.Index, source: str, step: str, interval: int, notes: Notes
) -> None:
    dropped = counts["site"][counts["count"].isna()]
    if len(dropped) == len(counts):
        raise InputError(
            f"{source} holds no whole {step}: each lacks some of its {interval}-minute intervals, "
            "and its total would be too low. Export a longer "
            f"period{', or use --step hour' * (step == 'day')}."
        )
    if interval < MINUTES[step]:
        notes.understood.append(
            f"Rows of {interval} minutes were totalled by local {step} (--interval)."
        )
    if len(dropped):
        notes.left_out.append(
            f"{len(dropped):,} site-{step}s with missing intervals or directions were dropped, at "
            f"{listed(names[dropped.unique()].tolist())}."
        )
