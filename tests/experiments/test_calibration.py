"""Simulation-based calibration at a small size, and the page that its rows give."""

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf
from scipy import stats

import stdglm
from baselines import Unsupported
from baselines.own import Own
from experiments.reporting.calibration import calibration_text, rank_counts, uniformity
from experiments.tasks.calibration import RANKS, calibration
from experiments.tasks.rules import run_split
from experiments.tasks.scores import sums_by_site
from stdglm.gaussian.walk import Walk
from tests.conftest import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
PRIORS = dict(OmegaConf.load(ROOT / "conf/task/calibration.yaml").priors)
DENSE, SPARSE = {"model": "dense", "nu": 1}, {"model": "sparse", "mesh_nodes": 16}


def calibrated(simulations, **options):
    """The rows of sites.csv. The chains are short, and are not run again."""
    panel = stdglm.simulate(18, 12).panel
    study = next(calibration(panel, 0, simulations, 40, 100, PRIORS))
    sites = sums_by_site(run_split(Own(chains=1, warmup=2, draws=4, **options), study, 0, False))
    assert (rank_counts(sites).sum(axis=1) == simulations).all()
    return sites


def failures(sites):
    """At 1 in 200 for all the quantities together."""
    p = uniformity(rank_counts(sites))["p-value"]
    assert len(p) == 16
    return list(p.index[p < 0.005 / len(p)])


@pytest.fixture(autouse=True)
def one_run_for_each(monkeypatch):
    monkeypatch.setattr("experiments.tasks.calibration._MOST_DOUBLINGS", 0)


@pytest.mark.slow
@pytest.mark.parametrize("options", [DENSE, SPARSE], ids=["dense", "sparse"])
def test_the_sampler_is_calibrated(options):
    assert failures(calibrated(20, **options)) == []


@pytest.mark.slow
def test_a_broken_step_is_caught_and_reported(monkeypatch):
    """The classic slip: μ is set to its conditional mean, and not drawn."""
    monkeypatch.setattr(Walk, "draw", lambda walk, rng, y: walk.mean(y))
    monkeypatch.setattr(Walk, "draw_across_gaps", lambda walk, rng, y, seen: (walk.mean(y), np.inf))
    sites = calibrated(10, **DENSE)
    assert "mu's roughness" in failures(sites)
    rows = pd.DataFrame({"method": ["dense"], "model": ["dense"]})
    text = calibration_text(rows, sites.assign(name="dense"))
    assert "are not uniform, in 10 simulations" in text and "## Sparse" not in text


def test_the_test_keeps_its_level_and_names_the_fault(rng):
    p = uniformity(pd.DataFrame(rng.multinomial(250, np.full(RANKS, 1 / RANKS), 2000)))["p-value"]
    assert stats.kstest(p, "uniform").pvalue > 0.001

    truth = rng.standard_normal((250, 1))
    draws = rng.standard_normal((250, RANKS - 1))
    faults = {"low": draws - 0.4, "narrow": 0.7 * draws, "right": draws}
    counts = {k: np.bincount((x < truth).sum(axis=1), minlength=RANKS) for k, x in faults.items()}
    found = uniformity(pd.DataFrame(counts).T)
    assert found["uniform"].to_dict() == {"low": False, "narrow": False, "right": True}
    assert found["shift"]["low"] > 3 and found["spread"]["narrow"] > 3


def test_what_the_simulator_lacks_is_refused():
    with pytest.raises(Unsupported, match="plain dense and sparse"):
        calibrated(1, **DENSE, family="lognormal")
    with pytest.raises(stdglm.InputError, match="must name exactly kappa"):
        next(calibration(stdglm.simulate(6, 12).panel, 0, 1, 40, 100, {"tau2": PRIORS["tau2"]}))
