"""Files that all have the same header, and are one site each."""

import re

import numpy as np
import pandas as pd

from stdglm.phrases import listed
from stdglm.reading.counts.totals import Columns
from stdglm.reading.options import Notes, Reading
from stdglm.reading.roles.readings import Readings
from stdglm.reading.tables.dates import names_a_month


def sites_by_file(
    stems: list[str], readings: list[Readings], parts: list[Columns], options: Reading, notes: Notes
) -> None:
    """Names each table's site for its file, if asked to, or if tables that give their one site the
    same name disagree about most of the times that they share."""
    alone = pd.Series({k: x.sites[0] for k, x in enumerate(readings) if len(set(x.sites)) == 1})
    for name, group in alone.groupby(alone) if len(alone) else ():
        places = {k: _place(stems[k]) for k in group.index}
        if not options.site_per_file:
            if len(set(places.values())) < 2 or not readings[group.index[0]].named_by_header:
                continue
            disagreement = _disagreement([parts[k] for k in places])
            if np.isnan(disagreement):
                notes.left_out.append(
                    f"{listed(sorted({stems[k] for k in places}))} are read as one site, '{name}'. "
                    "If each file is a site, give --site-per-file."
                )
            if not disagreement > 0.5:
                continue
        for k, place in places.items():
            readings[k].sites, readings[k].aliases = [place] * len(readings[k].sites), {}
        notes.understood.append(f"Each file with counts in '{name}' is a site, named for the file.")


def _place(stem: str) -> str:
    """A file's name without any year or month at its end."""
    bare = re.sub(r"([-_ .]+(19|20)\d\d([-_ .]?\d\d){0,2})+$", "", stem)
    head, _, tail = re.sub(r"[-_ ]", "_", bare).rpartition("_")
    return bare[: len(head)] if head and names_a_month(tail) else bare


def _disagreement(parts: list[Columns]) -> float:
    """The share of the times in two tables or more at which their counts differ; NaN for none."""
    frames = [pd.Series(part["count"]).groupby(part["minute"]).sum() for part in parts]
    by_time = pd.concat(frames).groupby(level=0).agg(["size", "min", "max"])
    shared = by_time[(by_time["size"] > 1) & (by_time["max"] > 0)]
    return (shared["min"] != shared["max"]).mean() if len(shared) > 2 else np.nan
