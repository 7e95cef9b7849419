"""The MLflow store, in which an experiment is a data set and a task.

A user's own runs have the tag `key`. Published runs lack it, so no search for the user's finds one.
"""

import json
import logging
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import psutil
from filelock import FileLock

from experiments.running import display, loaded_code
from experiments.running.bulk import FinishedRun, insert_runs
from experiments.running.configs import digest
from experiments.running.gains import gains
from experiments.running.job import Job
from experiments.running.ledger import fingerprint, own_code
from experiments.running.processes import Outcome
from experiments.running.provenance import arithmetic, commit, hardware, libraries, versions
from experiments.running.store_location import (
    artifact_folder,
    create_store,
    follow_move,
    locate_store,
)
from stdglm.errors import InputError

os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
_LONGEST_TAG = 8000


class Store:
    def __init__(self) -> None:
        from mlflow import MlflowClient
        from mlflow.exceptions import MlflowException

        for noisy in ("mlflow", "alembic"):
            logging.getLogger(noisy).setLevel(logging.WARNING)
        # SQLite takes one writer, and two jobs that create its tables at once corrupt it.
        uri, file = locate_store()
        self._uri, self._file = uri, file
        self._lock: AbstractContextManager[Any] = (
            FileLock(f"{file}.lock") if file else nullcontext()
        )
        with self._lock:
            try:
                if file and not file.exists():
                    create_store(file)
                self._client = MlflowClient(uri)
                self._client.search_experiments(max_results=1)
            except MlflowException as error:
                cause = str(error).strip().splitlines()[0][:300]
                raise InputError(
                    f"Cannot open the MLflow store: {cause} Correct MLFLOW_TRACKING_URI, or unset "
                    "it to use mlflow.db."
                ) from error
            if file:
                follow_move(file)

    def runs(self, condition: str) -> list[Any]:
        """The user's own runs of this benchmark that meet an MLflow filter, oldest first."""
        return self._search(f"tags.key != '' and {condition}")

    def own_ids(self) -> set[str]:
        """Also of the runs that the user has deleted."""
        return {run.info.run_id for run in self._search("tags.key != ''", deleted_too=True)}

    def published_runs(self) -> list[Any]:
        return self._search("tags.`published.digest` != ''")

    def _search(self, condition: str, deleted_too: bool = False) -> list[Any]:
        from mlflow.entities import ViewType

        view = ViewType.ALL if deleted_too else ViewType.ACTIVE_ONLY
        with self._lock:
            ids = [e.experiment_id for e in self._client.search_experiments(view)]
            found = self._client.search_runs(ids, condition, view, max_results=50_000)
        return sorted(found, key=lambda run: run.info.start_time)

    def claim(self, key: str) -> FileLock:
        """A lock on a job. An overlapping sweep waits for it, and then finds the job finished."""
        folder = (self._file.parent if self._file else Path()) / ".checkpoints"
        return FileLock(folder / f"{key}.lock")

    def has_finished(self, job: Job) -> bool:
        """With the same config and data, and with the code and libraries that are here now."""
        from mlflow.exceptions import MlflowException

        for run in self.runs(f"tags.key = '{job.key}' and status = 'FINISHED'"):
            if json.loads(run.data.params["libraries"]).items() <= libraries().items():
                # A run whose files are lost is run again.
                with tempfile.TemporaryDirectory() as folder, suppress(OSError, MlflowException):
                    code = self.artifact(run.info.run_id, loaded_code.FILE, folder).read_text()
                    if loaded_code.is_unchanged(json.loads(code)):
                        return True
        return False

    @contextmanager
    def running(self, job: Job, cores: int) -> Iterator[tuple[str, Path]]:
        """Open a run with a scratch folder. It ends as finished only if the block ends normally."""
        from mlflow.entities import Dataset, DatasetInput

        config = job.config
        tags = {
            **job.labels,
            "key": job.key,
            "comparison": _comparison(job),
            "command": job.command,
            "overrides": json.dumps(job.overrides),
            "commit": commit(),
            "hardware": hardware(cores),
            "arithmetic": arithmetic(),
            "process": _identity(psutil.Process()),
            **{f"version.{package}": version for package, version in versions().items()},
        }
        flat = pd.json_normalize(config).to_dict("records")[0]
        flat |= {"data_hash": job.data_hash, "libraries": json.dumps(libraries())}
        params = {key: str(value) for key, value in (flat | fingerprint(config)).items()}
        params |= display.plain_parameters(params)
        name = display.run_name(job.labels, params)
        with self._lock:
            experiment = self._experiment(display.experiment_name(job.labels, params))
            run_id = self._client.create_run(experiment, tags=tags, run_name=name).info.run_id
        status = "FAILED"
        try:
            _scratch(run_id).mkdir(mode=0o700)
            with self._lock:
                self._log_params(run_id, params)
                source = json.dumps({"tags": config["data"]})
                data = Dataset(job.labels["data"][:500], job.data_hash, "code", source)
                self._client.log_inputs(run_id, [DatasetInput(data)])
                self._client.log_dict(run_id, config, "config.yaml")
            yield run_id, _scratch(run_id)
            status = "FINISHED"
        finally:
            self._close(run_id, status)

    def _close(self, run_id: str, status: str) -> None:
        shutil.rmtree(_scratch(run_id), ignore_errors=True)
        with self._lock:
            if self._client.get_run(run_id).info.status == "RUNNING":
                self._client.set_terminated(run_id, status)

    def record(self, run_id: str, job: Job, outcome: Outcome, artifacts: Path) -> None:
        notes = {"error": outcome.error, "unsupported": outcome.unsupported}
        if own := own_code(job.config, outcome.code):
            notes["own_code"] = own_code_tag(own)
        written = artifacts / "recovery.csv"
        recovery = pd.read_csv(written) if written.exists() else pd.DataFrame()
        with self._lock:
            self._log_results(run_id, *display.results(outcome.metrics, recovery))
            for name, text in (notes | {"parameters": outcome.parameters}).items():
                if text:
                    self._client.set_tag(run_id, name, text[-_LONGEST_TAG:])
            self._client.log_dict(run_id, outcome.code, loaded_code.FILE)
            if artifacts.exists():
                self._client.log_artifacts(run_id, str(artifacts))

    def add_finished(self, runs: list[FinishedRun]) -> None:
        with self._lock:
            names = sorted({run.experiment for run in runs})
            experiments = {x: self._client.get_experiment(self._experiment(x)) for x in names}
            places = [experiment.artifact_location for experiment in experiments.values()]
            if self._file and all(place.startswith("file:") for place in places):
                insert_runs(self._uri, runs, experiments)
            else:
                for run in runs:
                    self._log_finished(run, experiments[run.experiment].experiment_id)

    def _log_finished(self, run: FinishedRun, experiment: str) -> None:
        """Through the client. A run that cannot be completed is removed."""
        run_id = self._client.create_run(experiment, run.start, run.tags, run.name).info.run_id
        try:
            self._log_params(run_id, run.params)
            self._log_results(run_id, run.metrics, run.tables)
            self._client.set_terminated(run_id, "FINISHED", run.end)
        except BaseException:
            self.delete(run_id)
            raise

    def delete(self, run_id: str) -> None:
        with self._lock:
            self._client.delete_run(run_id)

    def log_gains(self, job: Job) -> None:
        with self._lock:  # or a parallel job could log what it had found earlier
            peers = self.runs(f"tags.comparison = '{_comparison(job)}' and status = 'FINISHED'")
            for run, found in zip(peers, gains([run.data for run in peers])):
                changed = {k: v for k, v in found.items() if run.data.metrics.get(k) != v}
                self._log_metrics(run.info.run_id, changed)

    def artifact(self, run_id: str, name: str, folder: str) -> Path:
        return Path(self._client.download_artifacts(run_id, name, folder))

    def _log_params(self, run_id: str, params: dict[str, str]) -> None:
        from mlflow.entities import Param

        self._client.log_batch(run_id, params=[Param(*item) for item in params.items()])

    def _log_results(
        self, run_id: str, metrics: dict[str, float], tables: dict[str, pd.DataFrame]
    ) -> None:
        self._log_metrics(run_id, metrics)
        for name, table in tables.items():
            self._client.log_table(run_id, table, name)

    def _log_metrics(self, run_id: str, values: dict[str, float]) -> None:
        from mlflow.entities import Metric

        now = int(1000 * time.time())
        with self._lock:
            self._client.log_batch(run_id, [Metric(k, v, now, 0) for k, v in values.items()])

    def _experiment(self, name: str) -> str:
        found = self._client.get_experiment_by_name(name[:500])
        if found is None:
            kind = {"mlflow.experimentKind": "custom_model_development"}  # opens on the runs
            folder = self._file and artifact_folder(self._file, digest(name))
            return self._client.create_experiment(name[:500], folder and folder.as_uri(), kind)
        if found.lifecycle_stage != "active":
            # Only restoring frees the name. That revives the runs that the user has deleted.
            self._client.restore_experiment(found.experiment_id)
            for run in self._client.search_runs([found.experiment_id], max_results=50_000):
                self._client.delete_run(run.info.run_id)
        return found.experiment_id

    def close_abandoned(self) -> None:
        """A process that was killed could not close its own run."""
        running = self.runs("status = 'RUNNING'")
        alive = {_identity(p) for p in psutil.process_iter(["create_time"]) if running}
        for run in running:
            process = run.data.tags["process"]
            if process.startswith(f"{socket.gethostname()} ") and process not in alive:
                self._close(run.info.run_id, "FAILED")


def own_code_tag(hashes: dict[str, str]) -> str:
    """Too many modules for a tag leave one without its hash, so that the row is never current."""
    text = json.dumps(hashes, separators=(",", ":"))
    return text if len(text) <= _LONGEST_TAG else json.dumps({min(hashes): ""})


def open_store() -> Store | None:
    """None if it would have to be made."""
    file = locate_store()[1]
    return None if file is not None and not file.exists() else Store()


def _scratch(run_id: str) -> Path:
    return Path(tempfile.gettempdir(), f"stdglm-{digest(run_id)}")


def _comparison(job: Job) -> str:
    config = job.config
    sampler = config["model"].get("sampler")
    return digest(job.data_hash, config["task"], config["seed"], config["budget"], sampler)


def _identity(process: psutil.Process) -> str:
    try:
        living = process.status() != psutil.STATUS_ZOMBIE
        return f"{socket.gethostname()} {process.pid} {process.create_time():.0f}" * living
    except psutil.Error:
        return ""
