"""reports/runs.csv: one row a run, from which every table is rebuilt without the store."""

import io
import json
from pathlib import Path

import pandas as pd

from experiments.running.ledger import COLUMNS
from experiments.running.tracking import Store

IDENTITY = ["data", "task", "model", "budget", "seed"]
TAGS = ["command", "commit", "hardware", "unsupported", "parameters", "overrides", *COLUMNS]
TAGS += ["arithmetic"]
_KEPT_BY_KIND = (
    "mae",
    "rmse",
    "crps",
    "log_crps",
    "crps_se",
    "mae_se",
    "coverage50",
    "coverage80",
    "coverage90",
    "coverage95",
    "width95",
    "cells",
)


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
            {name: tags.get(name, params.get(name)) for name in (*IDENTITY, *TAGS)}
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
    return pd.DataFrame(rows, columns=None if rows else [*IDENTITY, *TAGS, "started", "config"])


def merged(path: Path, fresh: pd.DataFrame) -> str:
    """As CSV. A later run replaces the row with the same labels and leaves all others."""
    known = [read(path.read_text(encoding="utf-8"))] if path.exists() else []
    rows = pd.concat([*known, fresh] if len(fresh) or not known else known, ignore_index=True)
    rows = rows.sort_values("started", kind="stable").drop_duplicates(IDENTITY, keep="last")
    return rows.sort_values(IDENTITY).to_csv(index=False, lineterminator="\n")


def read(text: str) -> pd.DataFrame:
    return pd.read_csv(
        io.StringIO(text), dtype=dict.fromkeys(("commit", "data_hash", "run_id", *COLUMNS), "str")
    )
