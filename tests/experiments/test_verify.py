"""The verdicts of `make verify`, on a method whose Monte Carlo error is known."""

import json

import numpy as np
import pandas as pd
import pytest

from experiments import verify
from experiments.running import provenance, worker
from experiments.running.configs import configs_of
from experiments.running.ledger import fingerprint
from experiments.running.processes import Outcome
from experiments.verify import Verdict

ERROR = 0.005  # of each score, from seed to seed


@pytest.fixture(scope="module")
def config():
    return configs_of([["model=day_of_year", "task=imputation"]])[0]


def scores(*path, error=ERROR):
    rng = np.random.default_rng(path)
    crps, mae, width = np.array([50, 70, 400]) * rng.normal(1, error, 3)
    r_hat = 1 + rng.lognormal(-4, 100 * error)
    return {"cells": 20_000, "crps": crps, "mae": mae, "width95": width, "max_r_hat": r_hat}


def row_of(config, values, here=False):
    origin = {"hardware": provenance.hardware(1), "libraries": json.dumps(provenance.libraries())}
    origin["arithmetic"] = provenance.arithmetic() if here else np.nan
    return fingerprint(config) | origin | values


@pytest.fixture
def method(monkeypatch):
    def install(machine, change=1, error=ERROR):
        def run(config, cores=1):
            found = scores(machine, config.get("method_seed", config["seed"]), error=error)
            return Outcome(found | {"crps": change * found["crps"]})

        monkeypatch.setattr(verify, "run", run)

    return install


def test_rows_from_other_arithmetic_hold_unless_tampered_with_or_changed(config, method):
    for machine in range(1, 21):
        row = row_of(config, scores(0, machine))
        method(machine)
        assert verify.judge(row, config)[0] == Verdict.WITHIN_ERROR
        assert verify.judge(row | {"mae": 0.93 * row["mae"]}, config)[0] == Verdict.FAILED
        method(machine, change=1.07)
        assert verify.judge(row, config)[0] == Verdict.FAILED


def test_a_row_with_this_arithmetic_and_these_libraries_must_repeat(config, method):
    method(1)
    assert verify.judge(row_of(config, scores(1, 0), here=True), config)[0] == Verdict.REPEATED
    row = row_of(config, scores(0, 1), here=True)
    assert verify.judge(row, config)[0] == Verdict.FAILED
    assert verify.judge(row | {"libraries": '{"numpy": "1"}'}, config)[0] == Verdict.WITHIN_ERROR


@pytest.mark.parametrize("change", [{"cells": 20_001}, {"crps": 50.1}, {"crps": np.nan}])
def test_what_no_seed_moves_must_repeat_on_any_machine(config, method, change):
    method(1, error=0)
    row = row_of(config, scores(0, 0, error=0))
    assert verify.judge(row, config)[0] == Verdict.REPEATED
    assert verify.judge(row | change, config)[0] == Verdict.FAILED


def test_a_score_that_is_lost_fails(config, method):
    method(1)
    assert verify.judge(row_of(config, scores(0, 1) | {"rmse": 90}), config)[0] == Verdict.FAILED


def test_timings_and_absent_data_verify_nothing(tmp_path, monkeypatch, capsys):
    tried = []
    absent = Outcome(error="No counts.", bad_input=True)
    monkeypatch.setattr(verify, "run", lambda config, cores: tried.append(config) or absent)
    monkeypatch.setattr(verify, "cpu_count", lambda: 1)
    command = f"stdglm-bench data=files data.counts={tmp_path}/a.csv data.sites={tmp_path}/b.csv"
    rows = {"data": "files", "model": "dense", "command": command, "crps": [1, 2, None]}
    pd.DataFrame(rows).assign(hardware="", unsupported="").to_csv(tmp_path / "runs.csv")
    assert verify.main(5, tmp_path / "runs.csv") == 1
    assert len(tried) == 1
    assert "2 cannot run here\n    1 only timed\nNo row was run" in capsys.readouterr().out


def test_the_methods_seed_leaves_the_data_and_the_split(config, tmp_path):
    (tmp_path / "files").mkdir()
    runs = []
    for seeds in ({}, {"method_seed": 1}):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(worker.artifacts, "write_scores", lambda rows, _: runs.append(rows))
            worker.evaluate(config | seeds, tmp_path / "files", tmp_path)
    assert runs[0][["site", "time", "truth"]].equals(runs[1][["site", "time", "truth"]])
    assert runs[0]["crps"].mean() != runs[1]["crps"].mean()
