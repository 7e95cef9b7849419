"""reports/sites.csv: each site's scores in the runs of the ranking and of the studies."""

import io
import tempfile
from ast import literal_eval
from pathlib import Path

import pandas as pd

from experiments.reporting.runs import option
from experiments.running.tracking import Store

_COLUMNS = ["run_id", "kind", "site", "cells", "crps", "interval_score", "inside95", "error"]
_COLUMNS += ["measure", "mean", "median"]  # of a study's measurements
_COLUMNS += ["above95"]
_TEXTS = ["run_id", "kind", "site", "measure"]
_ID_LENGTH = 10


def sites_of(rows: pd.DataFrame, path: Path, store: Store | None) -> pd.DataFrame:
    """These runs' scores in their methods' own prediction tasks, from the file or the store."""
    known = read_sites(path.read_text("utf-8") if path.exists() else ",".join(_COLUMNS))
    stored = {run.info.run_id for run in store.runs("status = 'FINISHED'")} if store else set()
    rows = rows.assign(own=option(rows, "model.own_kinds").fillna("[]"))
    parts = [known[:0]]
    for run_id, own, _ in rows.reindex(columns=["run_id", "own", "cells"]).dropna().to_numpy():
        sites = known[known["run_id"] == run_id[:_ID_LENGTH]]
        if sites.empty and store is not None and run_id in stored:
            with tempfile.TemporaryDirectory() as folder:
                text = store.artifact(run_id, "sites.csv", folder).read_text("utf-8")
            sites = read_sites(text).assign(run_id=run_id[:_ID_LENGTH])
        tasks = literal_eval(own)
        parts.append(sites[sites["kind"].isin(tasks)] if tasks else sites)
    return pd.concat(parts)


def with_labels(sites: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """`row` is the run's index in `rows`. Outside a ranking, a method's name is its label."""
    rows = rows.assign(name=rows.get("name", rows["model"]))
    labels = rows.reindex(columns=["run_id", "data", "task", "name", "seed", "budget", "split"])
    short = labels["run_id"].astype("str").str[:_ID_LENGTH]
    return sites.merge(labels.assign(run_id=short, row=labels.index))


def read_sites(text: str) -> pd.DataFrame:
    """An older file lacks the last columns. A site may well be called NA."""
    texts = dict.fromkeys(_TEXTS, "str")
    sites = pd.read_csv(io.StringIO(text), dtype=texts, keep_default_na=False, na_values=[""])
    return sites.reindex(columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS, "float") | texts)
