"""Writing tables as Markdown."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.reporting import titles

# What a page calls the columns of the CSV files.
_HEADINGS = {
    "data": "Data set",
    "min_ess": "Least effective sample size",
    "ESS": "Least effective sample size",
    "max_r_hat": "Worst R-hat",
    "R-hat": "Worst R-hat",
    "processor_seconds": "Processor seconds",
    "sampling_seconds": "Processor seconds",
    "peak_gb": "Peak memory, GB",
    "missing": "Days missing, %",
    "nodes": "Mesh nodes",
    "paper's gain": "Times faster, in the paper",
}
_LABELLED = ("method", "model", "data", "data set", "city", "place")  # columns that hold labels
_R_HAT = "(Worst |Median )?R-hat"  # the headings of columns that have three decimals


class Page(NamedTuple):
    text: str
    rows: pd.DataFrame  # the runs behind it
    table: pd.DataFrame | None = None  # for a CSV file of the same name


def number(value: Any, digits: int = 3) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return "–"
    if isinstance(value, str):
        return re.sub(r"([|<>*`\\])", r"\\\1", " ".join(value.split()))
    if isinstance(value, int | np.integer) or abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}" if abs(value) < 1e7 else f"{value:.1e}"
    return f"{value:#.{digits}g}".rstrip(".")


def with_error(value: float, error: float) -> str:
    return number(value) + ("" if pd.isna(error) else f" ± {number(error, 2)}")


def interval(row: pd.Series) -> str:
    return "–" if pd.isna(row["q2.5"]) else f"{number(row['q2.5'])} to {number(row['q97.5'])}"


def joined(values: Iterable[Any]) -> str:
    """Numbers as `number` writes them, and texts as they are, in a list with "and"."""
    *rest, last = [x if isinstance(x, str) else number(x) for x in values] or ["none"]
    return f"{', '.join(rest)} and {last}" if rest else last


def _heading(name: str) -> str:
    return _HEADINGS.get(name, name if name.startswith("rMSE") else name[:1].upper() + name[1:])


def table(frame: pd.DataFrame) -> str:
    if frame.empty:
        return "Not run yet."
    frame = frame.rename(columns=_heading)
    columns = [
        [f"{x:.3f}" if re.match(_R_HAT, str(name)) and pd.notna(x) else number(x) for x in values]
        for name, values in frame.items()
    ]
    rows = [list(map(number, frame.columns)), ["---"] * frame.shape[1], *zip(*columns)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def made_by(target: str, sites: bool = False) -> str:
    ending = ", and [sites.csv](sites.csv), which has each site's scores." if sites else "."
    return (
        f"Made by `make {target}`, through [runs.csv](runs.csv), which gives each run's command, "
        f"seed, commit and hardware{ending}"
    )


def made_in(target: str, rows: pd.DataFrame) -> str:
    minutes = rows.reindex(columns=["processor_seconds"]).sum().item() / 60
    return f"{made_by(target)} These fits took {minutes:.1f} processor minutes."


def figure(name: str, caption: str) -> str:
    return f"{caption}\n\n![{caption}](figures/{name}.png)"


def page(title: str, *blocks: str | pd.DataFrame, footer: str) -> str:
    """The tables show labels by their titles, and a last one gives each title's config."""
    configs: dict[str, str] = {}

    def titled(label: Any) -> Any:
        if not titles.has_title(label):
            return label
        configs[titles.title(label)] = titles.overrides(label)
        return titles.title(label)

    def with_titles(frame: pd.DataFrame) -> pd.DataFrame:
        cells = {x: frame[x].map(titled) for x in frame if x.lower() in _LABELLED}
        return frame.assign(**cells).rename(columns=titled)

    parts = [x if isinstance(x, str) else table(with_titles(x)) for x in blocks]
    if configs:
        key = pd.DataFrame(sorted(configs.items()), columns=["Name", "For stdglm-bench"])
        parts += ["## Names and configs", table(key)]
    return "\n\n".join([f"# {title}", *parts, footer]) + "\n"
