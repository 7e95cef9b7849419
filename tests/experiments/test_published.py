"""The published runs: in the package, and in a user's store."""

import json
import shutil
import sqlite3
import subprocess
import sys

import pandas as pd
import pytest

from experiments.reporting import published, runs_file
from experiments.reporting.to_mlflow import as_run, load
from experiments.running import bulk, display
from experiments.running.store_location import create_store
from experiments.running.tracking import Store
from tests.conftest import ROOT

DENSE, SPARSE = "★ 80% dense grid", "★ 80% 112 nodes sparse grid"


@pytest.fixture(scope="module")
def all_rows():
    return published.rows()


@pytest.fixture
def rows(all_rows):
    chosen = "data == 'synthetic_grid' and task == 'space_time missing=80'"
    return all_rows.query(f"{chosen} and model in ['dense', 'sparse mesh_nodes=112']").copy()


@pytest.fixture(scope="module")
def empty_store(tmp_path_factory):
    create_store(file := tmp_path_factory.mktemp("empty") / "mlflow.db")
    return file


@pytest.fixture
def store(empty_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(empty_store, tmp_path)
    return Store()


def by_name(store):
    runs = store.published_runs()
    assert len({run.info.run_name for run in runs}) == len(runs)
    return {run.info.run_name: run for run in runs}


def table_of(store, run, name):
    path = store.artifact(run.info.run_id, name, "downloads")
    return pd.DataFrame(**json.loads(path.read_text()))


def test_a_published_run_has_its_rows_figures_and_is_loaded_once(store, rows):
    assert load(rows, store).startswith("Loaded 2 ")
    before = {name: run.info.run_id for name, run in by_name(store).items()}
    assert load(rows.assign(a_later_column=None), store).startswith("Loaded 0 ")
    assert {name: run.info.run_id for name, run in by_name(store).items()} == before

    run, row = by_name(store)[SPARSE], rows.iloc[1]
    assert run.data.tags["published"] == "true"
    plain = {"mesh_nodes": "112", "missing": "80", "task": "space_time", "model": "sparse"}
    plain |= {"data": "synthetic_grid", "seed": "0", "budget": "grid"}
    assert plain.items() <= run.data.params.items()
    scores = table_of(store, run, "scores.json").set_index("kind")
    assert scores.loc["all", "crps"] == run.data.metrics["crps"] == row["crps"]
    assert scores.loc["mu", "rmse"] == row["mu/rmse"]

    summary = pd.DataFrame(**json.loads(row["parameters"]))
    recovery = table_of(store, run, "recovery.json").set_index("parameter")
    assert recovery["mean"].to_dict() == summary.dropna(subset="truth")["mean"].to_dict()
    mean, low, high, truth = summary.loc["beta[x1]", ["mean", "q2.5", "q97.5", "truth"]]
    expected = {"estimate": mean, "truth": truth, "error": mean - truth}
    for name, value in (expected | {"covered": low <= truth <= high}).items():
        assert run.data.metrics[f"recovery/beta_x1/{name}"] == value


def test_writing_in_bulk_gives_the_runs_that_mlflows_client_gives(store, rows):
    run = as_run(rows.iloc[1].to_dict())
    store.add_finished([run])
    store._log_finished(run, store._experiment(run.experiment))

    def seen(stored):
        info = stored.to_dictionary()["info"]
        info["artifact_uri"] = info["artifact_uri"].replace(info.pop("run_id"), "")
        files = [store.artifact(stored.info.run_id, x, "downloads").read_text() for x in run.tables]
        history = store._client.get_metric_history(stored.info.run_id, "crps")
        return info, stored.data.to_dictionary(), files, [(x.step, x.value) for x in history]

    ours, clients = store.published_runs()
    assert seen(ours) == seen(clients)


def test_a_refreshed_or_withdrawn_row_takes_its_run_away(store, rows):
    load(rows, store)
    later = rows[:1].assign(crps=1.5, run_id="refreshed")
    assert "Removed 2 " in load(later, store)
    assert {name: x.data.metrics["crps"] for name, x in by_name(store).items()} == {DENSE: 1.5}


def test_an_interrupted_load_adds_nothing_and_can_go_on(store, rows, tmp_path, monkeypatch):
    whole = bulk._rows
    with monkeypatch.context() as patch:
        # The last table fails, when the runs and their tags are written already.
        patch.setattr(bulk, "_rows", lambda *run: whole(*run) | {"absent": [{}]})
        with pytest.raises(KeyError):
            load(rows, store)
    assert store._search("") == []
    assert list(tmp_path.glob("mlruns/*/*")) == []

    # On a server, a process that is killed leaves its last run open.
    run = as_run(rows.iloc[0].to_dict())
    store._client.create_run(store._experiment(run.experiment), tags=run.tags, run_name=run.name)
    store.close_abandoned()
    load(rows, store)
    assert [run.info.status for run in by_name(store).values()] == ["FINISHED"] * 2


def test_a_store_whose_making_is_interrupted_does_not_exist(tmp_path, monkeypatch):
    def interrupted(uri):
        sqlite3.connect(uri.removeprefix("sqlite:///")).close()
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("mlflow.MlflowClient", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Store()
    assert not (tmp_path / "mlflow.db").exists()


def test_published_runs_are_not_the_users_and_the_users_are_not_published(store, rows):
    load(rows, store)
    assert store.runs("status = 'FINISHED'") == []  # what skipping, gains and tidying search
    assert runs_file.from_store(store).empty

    # In a checkout, the user's run takes the place of a published row in runs.csv.
    own = store._client.create_run(store._experiment("any"), tags={"key": "own"}).info.run_id
    rows.iloc[0, rows.columns.get_loc("run_id")] = own
    assert "Left out 1 " in load(rows, store)
    assert set(by_name(store)) == {DENSE, SPARSE}
    assert own not in {run.data.tags["published.run_id"] for run in store.published_runs()}


def test_names_in_the_papers_experiments_differ_when_cut_short(all_rows):
    rows = all_rows.query("data in ['montreal', 'synthetic_authors', 'synthetic_grid']")
    runs = [as_run(row) for row in rows.to_dict("records")]
    names = pd.Series([(run.experiment, run.name[:24]) for run in runs])
    assert names[names.duplicated()].tolist() == []


@pytest.mark.parametrize(
    ("mesh", "nodes"), [("None", "376"), ("authors-112", "112"), ("mine.csv", "4"), ("lost", None)]
)
def test_a_run_shows_the_nodes_of_the_mesh_that_it_is_given(mesh, nodes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text("x,y\n-1,-1\n3,-1\n2,2\n-1,3\n")
    params = {"data.name": "d", "task.name": "t", "model.name": "sparse", "task.missing": "0.125"}
    params |= {"model.mesh_nodes": "376", "model.mesh": mesh, "seed": "1", "budget": "cpu"}
    assert display.plain_parameters(params).get("mesh_nodes") == nodes
    labels = {"task": "t missing=0.125", "model": "sparse mesh_nodes=376"}
    assert nodes is None or display.run_name(labels, params) == f"12.5% s1 {nodes} nodes sparse"


def test_a_folders_runs_are_read_together_with_the_published(all_rows, tmp_path):
    all_rows[:1].assign(model="mine", run_id="0123").to_csv(tmp_path / "runs.csv", index=False)
    (tmp_path / "sites.csv").write_text("run_id,kind,site,cells\n0123,imputed,NA,7\n")
    before = (tmp_path / "runs.csv").read_text()
    with published.together_with(tmp_path) as folder:
        runs = runs_file.read((folder / "runs.csv").read_text("utf-8"))
        *ours, own = (folder / "sites.csv").read_text("utf-8").splitlines()
    assert set(runs["run_id"]) == {*all_rows["run_id"], "0123"}
    assert ours == (published.FOLDER / "sites.csv").read_text("utf-8").splitlines()
    assert own.startswith("0123,imputed,NA,7,")
    assert (tmp_path / "runs.csv").read_text() == before


@pytest.mark.slow
def test_a_wheel_that_is_built_from_the_sdist_holds_the_published_results(tmp_path):
    def build(kind, folder):
        code = f"from setuptools import build_meta; build_meta.build_{kind}({str(tmp_path)!r})"
        subprocess.run([sys.executable, "-c", code], cwd=folder, check=True, capture_output=True)

    source, ignored = tmp_path / "source", shutil.ignore_patterns("__pycache__", "*.png")
    for folder in ("experiments", "reports"):
        shutil.copytree(ROOT / folder, source / folder, ignore=ignored)
    (source / "stdglm").mkdir()
    for file in ("pyproject.toml", "setup.py", "README.md", "stdglm/version.py"):
        shutil.copy(ROOT / file, source / file)
    build("sdist", source)
    shutil.unpack_archive(*tmp_path.glob("*.tar.gz"), tmp_path / "sdist")
    build("wheel", *(tmp_path / "sdist").iterdir())
    shutil.unpack_archive(*tmp_path.glob("*.whl"), installed := tmp_path / "installed", "zip")
    for name in ("runs.csv", "sites.csv", "cities.csv", "commands.csv"):
        shipped = installed / "experiments/published" / name
        assert shipped.read_bytes() == (ROOT / "reports" / name).read_bytes()
    assert not (installed / "reports").exists()
