"""A table with one row for each site and time."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from stdglm.arrays import Floats, Ints
from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.options import Notes, Reading, listed
from stdglm.reading.roles.channels import sites_of
from stdglm.reading.roles.columns import is_channel
from stdglm.reading.tables.numbers import read_whole_counts
from stdglm.reading.tables.table import Table


@dataclass
class Readings:
    """Counts (rows, k) and the series of each, which broadcasts to the same shape."""

    counts: Floats
    series: Ints  # −1 for a reading that is left out
    sites: list[str]  # of each series
    channels: list[str]  # tells the series of one site apart
    aliases: dict[str, list[str]] = field(default_factory=dict)  # other names of each site


def own_name(table: Table) -> str:
    """For a file of one site that it does not name."""
    file, sheet = table.sheet.file, table.sheet.title
    period = re.fullmatch(
        r"(?i)(\w{3,9}\W)?(19|20)\d\d(\W?\d\d)?|(sheet|tabelle|feuil|hoja) ?\d+", sheet
    )
    return sheet if sheet and not period else Path(file).stem


def read_long(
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
        j for j in others if is_channel(headers[j]) or 0 < words.site_rank(headers[j]) < 3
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
    about = about if site is not None else about.assign(site=own_name(table))
    labels = [headers[j] for j in parts]
    about, site_header, labels = _joined(about, site_header, labels, lookups, notes)

    kept = _wanted(table.name, about, site_header, labels, options, notes)
    sites = about[site_header]
    channels = about[labels].agg(" ".join, axis=1) if labels else pd.Series("", about.index)
    if not table.is_tidy:  # tidy names stay as they are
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
        unknown = words.says(label, words.MODE) and not explicit and options.mode != "all"
        if (
            unknown
            and about.groupby(site)[label].nunique().max() > 1
            and not options.channel_columns
        ):
            raise InputError(
                f"{source}: '{label}' holds {listed(about[label].unique().tolist())}, and which "
                f"are {options.mode} counts is unclear. Keep only those rows, or add all with "
                "--mode all."
            )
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
            lambda x: words.says(
                x,
                words.TOTAL | {"two", "deux"},
                words.DIRECTION | {"directions", "richtungen", "way"},
            )
        )
        parts = kept & ~totals & totals.groupby(about[site]).transform("any")
        if parts.any() and not options.keep_directions:
            notes.left_out.append(
                f"{source}: the parts of each total in '{label}' (--keep-directions)."
            )
            kept &= ~parts
    return kept
