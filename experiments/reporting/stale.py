"""Showing which committed rows come from other code than today's."""

from pathlib import Path

import pandas as pd

from experiments.reporting.runs import read
from experiments.running.ledger import difference, script_fingerprint, why_stale
from stdglm.errors import InputError

# The columns that name a row of each file.
_NAMES = {"runs.csv": ["command"], "cities.csv": ["measure", "city"], "commands.csv": ["case"]}


def with_reasons(file: str, rows: pd.DataFrame) -> pd.DataFrame:
    """With a column `stale`, which says why, or is empty for a current row."""
    if file == "runs.csv":
        return rows.copy().assign(stale=why_stale(rows))
    now = script_fingerprint()
    return rows.assign(stale=[difference(row, now) for row in rows.to_dict("records")])


def stale_rows(folder: Path) -> list[str]:
    if not (folder / "runs.csv").exists():
        raise InputError(f"There is no {folder / 'runs.csv'} to check. Name its folder with --out.")
    lines = []
    for file in (file for file in _NAMES if (folder / file).exists()):
        rows = with_reasons(file, read((folder / file).read_text("utf-8")))
        for row in rows[rows["stale"] != ""].to_dict("records"):
            lines.append(f"{file}: {' '.join(row[x] for x in _NAMES[file])}: {row['stale']}")
    return lines


def marked(page: str, rows: pd.DataFrame, by: str) -> str:
    """Under the page's title, which of the rows behind it are stale."""
    stale = (rows["stale"] != "").groupby(rows[by]).agg(["sum", "size"])
    if not stale["sum"].any():
        return page
    names = [
        f"`{name}`" + f" ({count} of {size})" * (count < size)
        for name, count, size in stale[stale["sum"] > 0].itertuples()
    ]
    title, rest = page.split("\n\n", 1)
    note = (
        f"**Stale figures.** Earlier code made the runs of {', '.join(names)}, and today's may "
        "give "
        "other figures. `stdglm-report --check` lists each such run."
    )
    return f"{title}\n\n{note}\n\n{rest}"
