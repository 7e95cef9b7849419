"""reports/sites.csv: each site's summed scores in the ranked runs, for the bootstrap over sites."""

import io
import tempfile
from pathlib import Path

import pandas as pd

from experiments.reporting.pooled import ID_LENGTH, ranked_runs
from experiments.reporting.runs import Runs
from experiments.running.tracking import Store

_COLUMNS = ["run_id", "kind", "site", "cells", "crps", "interval_score", "inside95"]


def merged_sites(path: Path, runs: Runs, store: Store | None) -> str:
    """As CSV: the rows of the runs that runs.csv holds, from the file or else from the store."""
    known = read_sites(path.read_text("utf-8") if path.exists() else ",".join(_COLUMNS))
    stored = {run.info.run_id for run in store.runs("status = 'FINISHED'")} if store else set()
    rows, parts = ranked_runs(runs).reindex(columns=["run_id", "crps"]), [known[:0]]
    for run_id in rows.dropna()["run_id"]:
        parts.append(known[known["run_id"] == run_id[:ID_LENGTH]])
        if parts[-1].empty and store is not None and run_id in stored:
            with tempfile.TemporaryDirectory() as folder:
                text = store.artifact(run_id, "sites.csv", folder).read_text("utf-8")
            parts.append(read_sites(text).assign(run_id=run_id[:ID_LENGTH]))
    return pd.concat(parts).to_csv(index=False, lineterminator="\n", float_format="%.5g")


def read_sites(text: str) -> pd.DataFrame:
    kinds = dict(zip(_COLUMNS, ["str"] * 3 + ["float"] * 4))
    return pd.read_csv(io.StringIO(text), dtype=kinds, keep_default_na=False)
