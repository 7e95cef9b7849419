"""Every method on every task."""

from dataclasses import replace

import numpy as np
import pytest
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from baselines import method
from baselines.day_of_year import DayOfYear
from experiments.configured import call
from experiments.scores import metrics, score_split
from experiments.tasks import holdout
from stdglm import InputError
from tests.conftest import ROOT
from tests.models.factor_prior import city

PRESETS = {
    "dense_site_effect",
    "sparse_site_effect",
    "sparse_112",
    "sparse_376",
    "sparse_551",
    "timed_nuts",
    "timed_paper_sampler",
}
MODELS = sorted({p.stem for p in (ROOT / "conf/model").glob("*.yaml")} - PRESETS)
# The paper's split names Montreal's sites, and `full` holds nothing out.
TASKS = sorted({p.stem for p in (ROOT / "conf/task").glob("*.yaml")} - {"paper", "full"})
SMALLER = {"mesh_nodes": 30, "chains": 1, "warmup": 10, "draws": 10}


def configured(*overrides):
    with initialize_config_module("conf", version_base="1.3"):
        return OmegaConf.to_container(compose("config", ["budget=test", *overrides]), resolve=True)


def predictions(config, split):
    fitted = call({key: SMALLER.get(key, value) for key, value in config["model"].items()})
    fitted.fit(split.train, 0)
    return fitted.predict(split.scored)


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("model", MODELS)
def test_no_held_out_count_changes_a_prediction(model, task):
    config, panel = configured(f"model={model}", f"task={task}"), city(8, 56, seed=0)
    split = next(call(config["task"], panel, 0))
    draws = predictions(config, split)
    assert (draws >= 0).all()
    assert draws.std(axis=0).mean() > 0
    assert np.isfinite(metrics(score_split(split, draws))["crps"])

    # The task itself runs again, so that it too is shown not to look at those counts.
    counts = panel.counts.copy()
    counts[: len(split.held)][split.held] += 5000
    altered = next(call(config["task"], replace(panel, counts=counts), 0))
    assert (altered.panel.counts != split.panel.counts)[split.scored].all()
    if (
        model == "bayesnf" and task != "mixed"
    ):  # each fit compiles for seconds; equal inputs suffice
        assert altered.train.fingerprint() == split.train.fingerprint()
    else:
        np.testing.assert_array_equal(predictions(config, altered), draws)


def test_day_of_year_is_exact_where_its_rule_holds(rng):
    panel = city(6, 56, seed=0)
    panel = replace(
        panel, counts=np.outer(np.tile(rng.integers(5, 20, 7), 8), rng.integers(100, 900, 6)) * 1.0
    )
    split, rule = next(holdout(panel, 0, missing=50, gap_sites=50, horizon=7)), DayOfYear()
    rule.fit(split.train, 0)
    np.testing.assert_allclose(
        np.median(rule.predict(split.scored), axis=0), panel.counts[split.scored], rtol=2e-3
    )


def test_bktr_draws_average_to_the_packages_own_estimate():
    panel, bktr = city(6, 30, seed=0, gap_share=0.2), call(configured("model=bktr")["model"])
    bktr.fit(panel, 0)
    theirs = bktr.regressor.y_estimates.to_numpy().reshape(6, 30).T[~panel.observed]
    np.testing.assert_allclose(bktr.log_means(~panel.observed).mean(axis=0), theirs)


def test_the_glm_recovers_its_own_model(rng):
    panel = city(30, 100, seed=0)
    counts = (
        rng.poisson(np.exp(rng.normal(2 - 0.4 * panel.covariate("rain"), 0.5, (100, 30)))) * 1.0
    )
    glm = call(
        configured("model=glm", "model.chains=1", "model.warmup=100", "model.draws=400")["model"]
    )
    glm.fit(replace(panel, counts=counts), 0)
    posterior = glm.posterior()
    for draws, truth in (
        (posterior["beta"].sel(covariate="rain"), -0.4),
        (posterior["tau2"], 0.25),
        (posterior["level"], 2),
    ):
        assert abs(draws.mean() - truth) < 4 * draws.std()


@pytest.mark.parametrize("model", ["bktr", "bayesnf"])
def test_a_missing_extra_gives_the_install_command(model, monkeypatch):
    monkeypatch.setattr(method, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=rf"pip install '\.\[{model}\]'"):
        call(configured(f"model={model}")["model"])


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_bktr_needs_no_class_property_and_keeps_the_packages_jitter(precision, monkeypatch):
    """From Python 3.13 on, `TSR.default_jitter` is a method, and no number."""
    from pyBKTR.tensor_ops import TSR

    bktr = call(configured("model=bktr", f"model.precision={precision}")["model"])
    usual = vars(TSR)["default_jitter"].__func__.fget
    monkeypatch.setattr(TSR, "default_jitter", classmethod(usual))
    bktr.fit(city(4, 14, seed=0, gap_share=0.2), 0)
    assert bktr.regressor.spatial_kernel.jitter_value == TSR.default_jitter()
