"""reports/runs.csv: one row a run, from which every table is rebuilt without the store."""

import io
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.running.ledger import PARTS
from experiments.running.store_location import locate_store
from experiments.running.tracking import Store

IDENTITY = ["data", "task", "model", "budget", "seed"]
_TAGS = ["command", "commit", "hardware", "unsupported", "parameters", "overrides", *PARTS]
_BUDGETS = ["test", "timing", "short", "cpu", "paper"]  # from the least to the most
_KEPT_BY_KIND = (
    "mae",
    "rmse",
    "crps",
    "crps_se",
    "mae_se",
    "coverage50",
    "coverage80",
    "coverage90",
    "coverage95",
    "width95",
    "cells",
)


def open_store() -> Store | None:
    file = locate_store()[1]
    return None if file is not None and not file.exists() else Store()


def from_store(store: Store | None) -> pd.DataFrame:
    rows = []
    for run in store.runs("status = 'FINISHED'") if store else ():
        tags, params = run.data.tags, run.data.params
        config = {
            k: v
            for k, v in sorted(params.items())
            if "." in k and not k.endswith((".shown", ".name"))
        }
        metrics = {
            name: float(f"{value:.5g}")
            for name, value in sorted(run.data.metrics.items())
            if "/" not in name or name.startswith("share/") or name.split("/")[1] in _KEPT_BY_KIND
        }
        rows.append(
            {name: tags.get(name, params.get(name)) for name in (*IDENTITY, *_TAGS)}
            | {
                "seed": int(params["seed"]),
                "data_hash": params["data_hash"],
                "started": run.info.start_time // 1000,
            }
            | {
                "run_id": run.info.run_id,
                "config": json.dumps(config, separators=(",", ":")),
                **metrics,
            }
        )
    return pd.DataFrame(rows, columns=None if rows else [*IDENTITY, *_TAGS, "started", "config"])


def merged(path: Path, fresh: pd.DataFrame) -> str:
    """As CSV. A later run replaces the row with the same labels and leaves all others."""
    known = [read(path.read_text(encoding="utf-8"))] if path.exists() else []
    rows = pd.concat([*known, fresh] if len(fresh) or not known else known, ignore_index=True)
    if known and "data_code_hash" in known[0]:  # a row that was renewed stays so
        renewed = known[0].dropna(subset="run_id").set_index("run_id")["data_code_hash"]
        rows["data_code_hash"] = rows["run_id"].map(renewed).fillna(rows["data_code_hash"])
    rows = rows.sort_values("started", kind="stable").drop_duplicates(IDENTITY, keep="last")
    return rows.sort_values(IDENTITY).to_csv(index=False, lineterminator="\n")


def read(text: str) -> pd.DataFrame:
    return pd.read_csv(
        io.StringIO(text), dtype=dict.fromkeys(("commit", "data_hash", "run_id", *PARTS), "str")
    )


class Runs:
    """Look-ups that give NaN for whatever has not been run.

    The columns `data`, `task` and `model` hold labels, each of which stands for one whole config.
    `data_name`, `task_name` and `method` hold those configs' names, whatever their options.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self._used: set[int] = set()
        rank = table["budget"].map({name: k for k, name in enumerate(_BUDGETS)}).fillna(0)
        best = rank == rank.groupby([table[key] for key in IDENTITY[:3]]).transform("max")
        columns = {"data_name": "data", "task_name": "task", "method": "model"}
        names = {new: [name_in(x) for x in table[old]] for new, old in columns.items()}
        self.table = table.copy().assign(**names)[best]

    def where(self, options: Mapping[str, object] = {}, **columns: object) -> pd.DataFrame:
        """The rows with these values of config keys and of columns. A list allows any of its
        own."""
        rows = self.table
        for name, wanted in columns.items():
            rows = rows[rows[name].isin(wanted if isinstance(wanted, list) else [wanted])]
        for key, wanted in options.items():
            rows = rows[option(rows, key) == str(wanted)]
        self.use(rows)
        return rows

    def use(self, rows: pd.DataFrame) -> None:
        self._used |= set(rows.index)

    def take_used(self) -> pd.DataFrame:
        """The rows that were looked up since the last call."""
        rows, self._used = self.table.loc[sorted(self._used)], set()
        return rows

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
    columns = ["mean", "q2.5", "q97.5", "truth"]
    if "parameters" not in run:
        return pd.DataFrame(columns=columns, dtype=float)
    return pd.DataFrame(**json.loads(run["parameters"]), dtype=float).reindex(columns=columns)


def default_of(method: str) -> str:
    """The label of a method with its default options."""
    return "sparse mesh_nodes=376" if method == "sparse" else method
