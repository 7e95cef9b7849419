"""The benchmark's commands, end to end, on one store."""

import json
import re
import shutil
import time

import pandas as pd
import pytest
from mlflow import MlflowClient

from experiments import verify
from experiments.reporting.pages import write_reports
from experiments.reporting.pooled import KIND_TITLES
from experiments.reporting.runs_file import from_store, merged
from experiments.reporting.stale import stale_rows
from experiments.running.tracking import Store
from tests.conftest import ROOT

FRAGILE = """
import os, signal
from baselines.day_of_year import DayOfYear

class Fragile(DayOfYear):
    def fit(self, panel, seed):
        if seed == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        if seed == 1:
            raise RuntimeError("a bug")
        super().fit(panel, seed)
"""
ENDLESS = """
import pathlib, time

def Rule(**options):
    pathlib.Path("started").touch()
    time.sleep(100)
"""
pytestmark = pytest.mark.slow
SWEEP = ["-m", "budget=test", "model=dense,sparse_112,day_of_year"]


def runs_in(folder):
    client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
    ids = [experiment.experiment_id for experiment in client.search_experiments()]
    return client, {run.info.run_name: run for run in client.search_runs(ids)[::-1]}


@pytest.fixture(scope="module")
def swept(tmp_path_factory, command):
    folder = tmp_path_factory.mktemp("sweep")
    command("stdglm-bench", *SWEEP, "hydra/launcher=joblib", cwd=folder)
    return folder


def test_a_parallel_sweep_logs_all_that_a_run_promises(swept):
    client, runs = runs_in(swept)
    assert {run.info.status for run in runs.values()} == {"FINISHED"}
    assert set(runs) == {"dense test", "112 nodes sparse test", "day_of_year test"}
    sparse = runs["112 nodes sparse test"]
    names = (
        "mae rmse crps coverage95 width95 seconds min_ess max_r_hat imputed/mae "
        "space-time/crps mu/rmse gain_per_iteration recovery/w_1/error"
    )
    assert set(names.split()) <= set(sparse.data.metrics)
    shares = [x for name, x in sparse.data.metrics.items() if name.startswith("share/")]
    assert sum(shares) == pytest.approx(1)
    assert {"seed", "data_hash", "model.mesh_nodes"} <= set(sparse.data.params)
    plain = {"mesh_nodes": "112", "missing": "50", "task": "mixed", "model": "sparse"}
    assert plain.items() <= sparse.data.params.items()
    assert "version.numpy" in sparse.data.tags
    files = {file.path for file in client.list_artifacts(sparse.info.run_id)}
    assert {"config.yaml", "recovery.csv", "traces.png", "predictions.png"} <= files
    tables = json.loads(sparse.data.tags["mlflow.loggedArtifacts"])
    assert {table["path"] for table in tables} == {"scores.json", "recovery.json"} <= files


def test_the_printed_scores_have_the_recovery_of_each_model_with_a_field(swept, command):
    recovery = command("stdglm-report", "--scores", cwd=swept).stdout.partition("Recovery")[2]
    error = runs_in(swept)[1]["dense test"].data.metrics["mu/rmse"]
    assert float(re.search(r"dense +test +(\S+)", recovery)[1]) == pytest.approx(error, 1e-3)
    assert "sparse" in recovery
    assert "day_of_year" not in recovery


def test_a_repeated_sweep_skips_unless_forced(swept, command):
    assert command("stdglm-bench", *SWEEP, cwd=swept).stdout.count("skipped") == 3
    assert (
        "skipped"
        not in command(
            "stdglm-bench", "budget=test", "model=day_of_year", "force=true", cwd=swept
        ).stdout
    )


def test_reports_rebuild_without_the_store(swept, command, tmp_path):
    command("stdglm-report", cwd=swept)
    board = (swept / "reports/leaderboard.md").read_text()
    assert "| Sparse (112 nodes) |" in board
    (tmp_path / "reports").mkdir()
    (tmp_path / "reports/runs.csv").write_bytes((swept / "reports/runs.csv").read_bytes())
    command("stdglm-report", cwd=tmp_path)
    assert (tmp_path / "reports/leaderboard.md").read_text() == board
    assert not (tmp_path / "mlflow.db").exists()


def test_a_current_row_is_skipped_and_any_row_is_verified(swept, command, tmp_path, capsys):
    command("stdglm-report", "--only", "day_of_year", "--out", str(tmp_path), cwd=swept)
    path = tmp_path / "runs.csv"
    again = ["budget=test", "model=day_of_year", "ledger=runs.csv"]
    assert "is current" in command("stdglm-bench", *again, cwd=tmp_path).stdout
    assert stale_rows(tmp_path) == []
    assert verify.main(5, path) == 0

    rows = pd.read_csv(path, dtype=str)
    rows = rows.assign(crps=1.25 * rows["crps"].astype(float))
    rows.to_csv(path, index=False)
    assert verify.main(5, path) == 1
    rows.assign(config_hash="other").to_csv(path, index=False)
    assert verify.main(5, path) == 0
    printed = capsys.readouterr().out
    assert re.search(r"FAILED. crps moved from .* made with this machine's arithmetic", printed)
    assert re.search(r"crps moved from .* stale, as its config has changed", printed)
    assert len(set(re.findall(r"with seed (\d+)", printed))) > 1
    assert "model=day_of_year" in stale_rows(tmp_path)[0]


def test_the_committed_tables_are_what_the_committed_runs_give(command, tmp_path):
    (tmp_path / "reports").mkdir()
    for path in (ROOT / "reports").glob("*.*"):
        if path.suffix == ".csv":
            (tmp_path / "reports" / path.name).write_bytes(path.read_bytes())
    command("stdglm-report", cwd=tmp_path)
    for page in (ROOT / "reports").glob("*.md"):
        assert (tmp_path / "reports" / page.name).read_text() == page.read_text(), page.name


def test_runs_as_the_first_release_wrote_them_are_reported_as_stale(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "tests/experiments/first_runs.csv", "runs.csv")
    write_reports(tmp_path, None)
    assert len(stale_rows(tmp_path)) == len(pd.read_csv("runs.csv")) == 3
    assert "**Stale figures.**" in (tmp_path / "table3.md").read_text()
    assert pd.read_csv("table3.csv")["MAE"].count() == 3


def test_a_crash_or_a_kill_fails_one_run_and_not_the_submitit_sweep(command, tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    arguments = [
        "-m",
        "hydra/launcher=submitit_local",
        "model=day_of_year",
        "model._target_=fragile.Fragile",
        "seed=0,1,2",
    ]
    command("stdglm-bench", *arguments, cwd=tmp_path, status=1)
    statuses = {run.data.params["seed"]: run.info.status for run in runs_in(tmp_path)[1].values()}
    assert statuses == {"0": "FAILED", "1": "FAILED", "2": "FINISHED"}


def test_a_method_added_as_the_docs_say_runs_again_after_an_edit(command, tmp_path, monkeypatch):
    page = (ROOT / "docs/extending.md").read_text().partition("## Add a method")[2]
    (tmp_path / "mine/model").mkdir(parents=True)
    for language, name in {
        "python": "site_history.py",
        "yaml": "mine/model/site_history.yaml",
    }.items():
        (tmp_path / name).write_text(re.search(f"```{language}\n(.*?)```", page, re.S)[1])
    words = re.search("```sh\n(.*?)\n", page)[1].split()
    method = tmp_path / "site_history.py"
    method.write_text(f"import helper\n{method.read_text()}")
    (tmp_path / "helper.py").write_text("")
    assert "crps" in command(*words, cwd=tmp_path).stdout
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs.csv").write_text(merged(tmp_path / "runs.csv", from_store(Store())))
    assert "skipped" in command(*words, cwd=tmp_path).stdout
    (tmp_path / "helper.py").write_text("CHANGED = True\n")
    assert "crps" in command(*words, "ledger=runs.csv", cwd=tmp_path).stdout


def test_overlapping_sweeps_run_a_job_once(command, tmp_path):
    both = [command("stdglm-bench", "model=day_of_year", cwd=tmp_path, wait=False) for _ in "ab"]
    assert [sweep.communicate() and sweep.returncode for sweep in both] == [0, 0]
    client = runs_in(tmp_path)[0]
    assert [run.info.status for run in client.search_runs(["1"])] == ["FINISHED"]


@pytest.mark.parametrize("launcher", ["basic", "joblib"])
def test_sigterm_leaves_no_folder_and_no_open_run(command, tmp_path, monkeypatch, launcher):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    (tmp_path / "endless.py").write_text(ENDLESS)
    words = ["-m", f"hydra/launcher={launcher}", "model=day_of_year", "model._target_=endless.Rule"]
    sweep = command("stdglm-bench", *words, cwd=tmp_path, wait=False)
    while not (tmp_path / "started").exists():
        assert sweep.poll() is None
        time.sleep(0.1)
    assert list(scratch.iterdir())
    sweep.terminate()
    assert "Traceback" not in sweep.communicate()[1]
    assert sweep.returncode == 143
    assert list(scratch.iterdir()) == []
    assert [run.info.status for run in runs_in(tmp_path)[1].values()] == ["FAILED"]


def test_adding_a_data_set_and_a_task_as_the_docs_say(command, tmp_path):
    page = (ROOT / "docs/extending.md").read_text().partition("## Add a data set or a task")[2]
    *texts, lines = re.findall(r"```\w+\n(.*?)```", page, re.S)
    names = ["my_study.py", "mine/data/first_sites.yaml", "mine/task/one_weekday.yaml"]
    for name, text in zip(names, texts, strict=True):
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_text(text)
    sweep, rank = (line.split() for line in lines.replace("\\\n", "").splitlines())
    command(*sweep, cwd=tmp_path)
    printed = command(*rank, cwd=tmp_path).stdout
    assert "Stale" not in printed

    runs = [x.data for x in MlflowClient(f"sqlite:///{tmp_path}/mlflow.db").search_runs(["1", "2"])]
    crps = pd.DataFrame({**x.tags, **x.metrics} for x in runs).set_index(["model", "data"])["crps"]
    ratio = (crps["day_of_year"] / crps["local_factoring"]).prod() ** 0.5
    assert f"| day_of_year | {ratio:.2f} (" in printed


def test_own_files_and_bad_input(command, tmp_path):
    command("stdglm", "data", "export", "synthetic-small", "--out", ".", cwd=tmp_path)
    files = ["data=files", "data.counts=counts.csv", "model=day_of_year"]
    assert "crps" in command("stdglm-bench", *files, "data.sites=sites.csv", cwd=tmp_path).stdout
    done = command("stdglm-bench", *files, cwd=tmp_path, status=2)
    assert "needs a value for sites" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_readme_repeats_the_reports_own_figures():
    readme, board, short, streets = (
        (ROOT / f"{name}.md").read_text()
        for name in ("README", "reports/leaderboard", "reports/short-counts", "reports/streets")
    )
    losses = board.partition("# Where the factor model loses")[2].partition("###")[0]
    rows = re.findall(r"^\|.*\|$", losses, re.M)
    assert len(rows) == 2 + len(KIND_TITLES)
    assert "\n".join(rows) in readme
    ratios = re.findall(r"\d\.\d\d \(\d\.\d\d–\d\.\d\d\)", readme)
    assert len(ratios) > len(KIND_TITLES)
    assert all(ratio in board + short + streets for ratio in ratios)
