"""Many finished runs at once, written straight into a SQLite store.

MLflow's client takes a tenth of a second and six commits for each run. Here all the runs share one
transaction, so an interrupted load adds none. A test compares the runs with the client's.
"""

import json
import shutil
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import NullPool, create_engine


@dataclass(frozen=True)
class FinishedRun:
    experiment: str
    name: str
    start: int  # in milliseconds since 1970
    end: int
    tags: dict[str, str]
    params: dict[str, str]
    metrics: dict[str, float]
    tables: dict[str, pd.DataFrame]  # by the names of their files


def insert_runs(uri: str, runs: Sequence[FinishedRun], experiments: Mapping[str, Any]) -> None:
    """`experiments` holds MLflow's experiments by name. Their files must lie on this machine."""
    from mlflow.store.tracking.dbmodels.models import SqlRun
    from mlflow.utils.file_utils import local_file_uri_to_path

    folders = []
    rows: dict[str, list[dict[str, Any]]] = {}
    with create_engine(uri, poolclass=NullPool).begin() as connection:
        try:
            for run in runs:
                experiment, run_id = experiments[run.experiment], uuid.uuid4().hex
                folders.append(Path(local_file_uri_to_path(experiment.artifact_location), run_id))
                _write_tables(run, folders[-1] / "artifacts")
                for table, more in _rows(run, run_id, experiment).items():
                    rows.setdefault(table, []).extend({"run_uuid": run_id} | row for row in more)
            for table, values in rows.items():
                if values:
                    connection.execute(SqlRun.metadata.tables[table].insert(), values)
        except BaseException:
            for folder in folders:
                shutil.rmtree(folder, ignore_errors=True)
            raise


def _write_tables(run: FinishedRun, folder: Path) -> None:
    """As `mlflow.log_table` writes them."""
    folder.mkdir(parents=True)
    for name, table in run.tables.items():
        table.to_json(folder / name, orient="split", index=False)


def _rows(run: FinishedRun, run_id: str, experiment: Any) -> dict[str, list[dict[str, Any]]]:
    """For each of MLflow's database tables, with that of the runs first."""
    tags = run.tags | {"mlflow.runName": run.name}
    if run.tables:
        listed = [{"path": name, "type": "table"} for name in run.tables]
        tags["mlflow.loggedArtifacts"] = json.dumps(listed)
    entry = {
        "name": run.name,
        "experiment_id": int(experiment.experiment_id),
        "user_id": run.tags["mlflow.user"],
        "status": "FINISHED",
        "start_time": run.start,
        "end_time": run.end,
        "artifact_uri": f"{experiment.artifact_location}/{run_id}/artifacts",
    }
    metrics = [row | {"timestamp": run.end} for row in _pairs(run.metrics)]
    return {
        "runs": [entry],
        "tags": _pairs(tags),
        "params": _pairs(run.params),
        "metrics": metrics,
        "latest_metrics": metrics,
    }


def _pairs(values: Mapping[str, object]) -> list[dict[str, Any]]:
    return [{"key": key, "value": value} for key, value in values.items()]
