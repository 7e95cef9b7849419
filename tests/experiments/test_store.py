"""The store and the launchers, as users move, configure and interrupt them."""

import json

import numpy as np
import pytest
import xarray as xr
from hydra import compose, initialize_config_module
from hydra.utils import instantiate
from mlflow import MlflowClient
from omegaconf import OmegaConf

from baselines.day_of_year import DayOfYear
from experiments.running.store_location import locate_store
from experiments.running.tracking import Store
from experiments.running.worker import evaluate
from stdglm import InputError
from tests.interrupts import interrupt_at_sweep

RUN = ["stdglm-bench", "budget=test", "model=day_of_year"]


def active_runs(folder):
    client = MlflowClient(f"sqlite:///{folder}/mlflow.db")
    return client, client.search_runs([e.experiment_id for e in client.search_experiments()])


def configured(*overrides):
    with initialize_config_module("conf", version_base="1.3"):
        return compose("config", list(overrides), return_hydra_config=True)


@pytest.mark.slow
def test_a_store_survives_a_query_a_change_of_folder_a_move_and_a_deletion(
    command, tmp_path, monkeypatch
):
    (old := tmp_path / "old").mkdir()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "sqlite:///mlflow.db?timeout=30")
    command(*RUN, "hydra.job.chdir=true", cwd=old)
    new = old.rename(tmp_path / "new")
    assert "day_of_year" in command("stdglm-report", "--scores", cwd=new).stdout

    monkeypatch.chdir(new)
    store, (client, (first,)) = Store(), active_runs(new)
    assert store.artifact(first.info.run_id, "scores.csv", str(tmp_path)).stat().st_size
    (data,) = client.get_run(first.info.run_id).inputs.dataset_inputs
    assert (data.dataset.name, data.dataset.digest) == (
        "synthetic_small",
        first.data.params["data_hash"],
    )

    client.delete_experiment(first.info.experiment_id)
    command(*RUN, "seed=1", cwd=new)
    assert [run.data.params["seed"] for run in active_runs(new)[1]] == ["1"]
    assert not old.exists()


@pytest.mark.slow
def test_a_percent_sign_in_the_folders_name_is_no_escape(tmp_path, monkeypatch):
    (old := tmp_path / "p%20q").mkdir()
    monkeypatch.chdir(old)
    store = Store()
    run = store._client.create_run(store._experiment("any")).info.run_id
    store._client.log_text(run, "kept", "note.txt")
    assert list(tmp_path.iterdir()) == [old]
    assert (old / "mlflow.db").stat().st_size

    monkeypatch.chdir(old.rename(tmp_path / "r%41 #s"))
    assert Store().artifact(run, "note.txt", str(tmp_path)).read_text() == "kept"


@pytest.mark.parametrize(
    "uri", ["file:mlruns", "file:///data/mlruns", "mlruns", "sqlite:///no/such/x.db"]
)
def test_a_store_that_cannot_be_used_gets_one_message(uri, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    with pytest.raises(InputError, match="MLFLOW_TRACKING_URI"):
        locate_store()


@pytest.mark.parametrize(
    ("override", "minutes"),
    [("budget=test", 20), ("budget=paper", 10080), ("hydra.launcher.timeout_min=60", 60)],
)
def test_submitits_limit_follows_the_budget(override, minutes):
    config = configured("hydra/launcher=submitit_slurm", override)
    instantiate(config.hydra.callbacks.limits).on_multirun_start(config)
    assert (config.hydra.launcher.timeout_min, config.hydra.launcher.max_num_timeout) == (
        minutes,
        3,
    )


def run_of(folder, *overrides):
    config = configured("budget=test", *overrides)
    plain = {k: OmegaConf.to_container(config[k], resolve=True) for k in ("data", "task", "model")}
    (folder / "artifacts").mkdir(exist_ok=True)
    return evaluate(plain | {"seed": 0}, folder / "artifacts", folder / "checkpoints")


def test_a_run_that_is_started_again_goes_on_from_its_checkpoints(tmp_path, monkeypatch):
    swept = interrupt_at_sweep(monkeypatch, 150)
    options = ["task=cross_validation", "task.folds=2", "model.chains=1", "model.family=lognormal"]
    with pytest.raises(KeyboardInterrupt):
        run_of(tmp_path, *options)
    assert json.loads(run_of(tmp_path, *options).parameters)
    assert 200 < len(swept) < 250


class StuckInTheFirstFold(DayOfYear):
    folds = 0

    def posterior(self):
        StuckInTheFirstFold.folds += 1
        draws = np.random.default_rng(0).normal(size=(2, 1000))
        draws[0] += 5 * (self.folds == 1)
        return xr.Dataset({"aadb": (("site_year", "chain", "draw"), [1e6 + draws])})


def test_r_hat_and_ess_are_the_worst_of_all_folds(tmp_path):
    method = f"model._target_={__name__}.StuckInTheFirstFold"
    metrics = run_of(tmp_path, "model=day_of_year", method, "task=cross_validation").metrics
    assert metrics["max_r_hat"] == metrics["max_r_hat_with_settled"] > 1.5
    assert metrics["min_ess"] == metrics["min_ess_with_settled"] < 10
