"""Looking up the rows of reports/runs.csv."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from experiments.reporting.runs_file import IDENTITY

_BUDGETS = [
    "test",
    "timing",
    "grid",
    "short",
    "fixed",
    "cpu",
    "paper",
]  # from the least to the most


class Runs:
    """Look-ups that give NaN for whatever has not been run.

    The columns `data`, `task` and `model` hold labels, each of which stands for one whole config.
    `data_name`, `task_name` and `method` hold those configs' names, whatever their options.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        rank = table["budget"].map({name: k for k, name in enumerate(_BUDGETS)}).fillna(0)
        best = rank == rank.groupby([table[key] for key in IDENTITY[:3]]).transform("max")
        columns = {"data_name": "data", "task_name": "task", "method": "model"}
        names = {new: [name_in(x) for x in table[old]] for new, old in columns.items()}
        self.at_every_budget = table.copy().assign(**names)
        self.table = self.at_every_budget[best]

    def where(self, options: Mapping[str, object] = {}, **columns: object) -> pd.DataFrame:
        """The rows with these values of config keys and of columns. A list allows any of its
        own."""
        rows = self.table
        for name, wanted in columns.items():
            rows = rows[rows[name].isin(wanted if isinstance(wanted, list) else [wanted])]
        for key, wanted in options.items():
            rows = rows[option(rows, key) == str(wanted)]
        return rows

    def only(self, *parts: pd.DataFrame) -> "Runs":
        """These rows alone, so that a page can look up no run that it does not name as its own."""
        return Runs(self.table[self.table.index.isin(pd.concat(parts).index)])

    def value(self, metric: str, **labels: Any) -> float:
        """The mean over seeds."""
        return float(self.where(**labels).reindex(columns=[metric])[metric].mean())

    def first(self, **labels: Any) -> Any:
        rows = self.where(**labels).sort_values("seed")
        return rows.iloc[0].dropna() if len(rows) else pd.Series(dtype=object)


def name_in(label: str) -> str:
    return label.partition(" ")[0]


def option(rows: pd.DataFrame, key: str) -> pd.Series:
    """Each run's value of a config key, such as `model.sampler`, as text. NaN if it has none."""
    return pd.Series([json.loads(x).get(key) for x in rows["config"]], rows.index, "str")


def parameters(run: pd.Series) -> pd.DataFrame:
    columns = ["mean", "q2.5", "q97.5", "truth", "r_hat", "ess_bulk"]
    if "parameters" not in run:
        return pd.DataFrame(columns=columns, dtype=float)
    return pd.DataFrame(**json.loads(run["parameters"]), dtype=float).reindex(columns=columns)


def chains_of(rows: pd.DataFrame) -> str:
    """The first run's chains, in words."""
    if rows.empty:
        return "no chains yet"
    chains = int(option(rows, "model.chains").iloc[0])
    return f"{chains} chains of {rows['iterations'].iloc[0] / chains:,.0f} iterations with warm-up"
