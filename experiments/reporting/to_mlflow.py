"""`stdglm-report --to-mlflow`: the published runs, loaded into the user's store."""

import json
from typing import Any

import pandas as pd

from experiments.reporting.runs import name_in, parameters
from experiments.reporting.runs_file import IDENTITY, TAGS
from experiments.running import display
from experiments.running.bulk import FinishedRun
from experiments.running.configs import digest
from experiments.running.configured import GROUPS
from experiments.running.ledger import COLUMNS
from experiments.running.tracking import Store

_MARK = "★"
_PARAMS = ("budget", "seed", "data_hash", *COLUMNS)  # as in a user's run
_NO_METRICS = {*IDENTITY, *TAGS, *_PARAMS, "started", "run_id", "config"}


def load(rows: pd.DataFrame, store: Store) -> str:
    """Make the store's published runs those of `rows`, and say what that took.

    In a checkout, `stdglm-report` merges the user's runs into these rows. Such a row is not
    loaded, and the published run whose place it took is kept.
    """
    with store.claim("published"):
        is_own = rows["run_id"].isin(store.own_ids())
        displaced = {_identity(row) for row in rows[is_own].to_dict("records")}
        runs = [as_run(row) for row in rows[~is_own].to_dict("records")]
        wanted = {run.tags["published.digest"]: run for run in runs}
        removed = 0
        for stored in store.published_runs():
            tags, is_whole = stored.data.tags, stored.info.status == "FINISHED"
            if is_whole and tags.get("published.digest") in wanted:
                del wanted[tags["published.digest"]]
            elif not is_whole or tags.get("published.labels") not in displaced:
                store.delete(stored.info.run_id)
                removed += 1
        store.add_finished(list(wanted.values()))
    lines = [f"Loaded {len(wanted)} published runs. {len(runs) - len(wanted)} were there already."]
    if removed:
        lines.append(f"Removed {removed} that were outdated, or whose loading was cut short.")
    if is_own.any():
        lines.append(f"Left out {is_own.sum()} rows of runs.csv, which are this store's own runs.")
    return "\n".join(lines)


def as_run(whole_row: dict[Any, Any]) -> FinishedRun:
    row = {name: value for name, value in whole_row.items() if pd.notna(value)}
    labels = {group: row[group] for group in GROUPS}
    params = json.loads(row["config"]) | {f"{x}.name": name_in(labels[x]) for x in GROUPS}
    params |= {name: str(row[name]) for name in _PARAMS if name in row}
    params |= display.plain_parameters(params)
    metrics = {name: float(value) for name, value in row.items() if name not in _NO_METRICS}
    tags = labels | {name: row[name] for name in TAGS if name in row and name not in _PARAMS}
    tags |= {"published": "true", "mlflow.user": "published"}
    tags |= {"published.run_id": row["run_id"], "published.labels": _identity(row)}
    recovery = pd.DataFrame()
    if '"truth"' in row.get("parameters", ""):
        summary = parameters(pd.Series(row)).reset_index(names="parameter")
        recovery = display.recovery_table(summary)
    metrics, tables = display.results(metrics, recovery)
    name = f"{_MARK} {display.run_name(labels, params)}"
    tags["published.digest"] = digest(name, tags, params, metrics)
    start = 1000 * int(row["started"])
    end = start + int(1000 * metrics.get("seconds", 0))
    experiment = display.experiment_name(labels, params)
    return FinishedRun(experiment, name, start, end, tags, params, metrics, tables)


def _identity(row: dict[Any, Any]) -> str:
    return " | ".join(str(row[name]) for name in IDENTITY)
