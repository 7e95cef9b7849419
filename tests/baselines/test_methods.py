"""Every method on every task."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf

from baselines import method
from baselines.day_of_year import DayOfYear
from experiments.running.configured import call
from experiments.tasks.holdouts import holdout
from experiments.tasks.rules import fit_and_predict
from experiments.tasks.scores import metrics, score_split
from experiments.tasks.split import plain_split
from stdglm import InputError
from stdglm.intake.holidays import with_holidays
from stdglm.panel.hours import Hours
from tests.checks import miscovered
from tests.conftest import ROOT
from tests.hourly import hourly_city
from tests.models.factor_prior import city

PRESETS = {"sparse_site_effect", "sparse_112", "sparse_376", "sparse_551", "sparse_20"}
PRESETS |= {"timed_nuts", "timed_paper_sampler", "bktr_authors", "bktr_paper", "bayesnf_notebook"}
# These need the authors' sites or Montreal's covariates. Their fixed starts have a test below.
PRESETS |= {f"sparse_authors_{x}" for x in (112, 376, 551, "mesh")} | {"timed_meshes"}
PRESETS |= {f"{x}_printed{y}" for x in ("dense", "sparse") for y in ("", "_learnt_start")}
PRESETS |= {"dense_first_day", "sparse_first_day", "sparse_mean_start"}
PRESETS |= {"bktr_tuned", "bayesnf_tuned"}
PRESETS |= {"chronos", "factor_chronos"}  # which need weights, and have a file of their own
OF_AVERAGES = ["interpolate", "interpolate_without_streets", "random_forest", "boosted_trees"]
MODELS = sorted({p.stem for p in (ROOT / "conf/model").glob("*.yaml")} - PRESETS - {*OF_AVERAGES})
QUESTIONS = ["short_count", "impact", "trend", "holidays"]
STUDIES = ["wrong_counters", "expansion", "marks", "calibration"]  # which ask for no prediction
# The paper's split names Montreal's sites, and `full` holds nothing out.
TASKS = sorted(
    {p.stem for p in (ROOT / "conf/task").glob("*.yaml")}
    - {"paper", "full", "quiet_sites", *QUESTIONS, *STUDIES}
)
# The fits of these take seconds. Between them, the two tasks hold every prediction task.
SLOW = ("bayesnf", "dense_site_effect", "prophet", "saits")
CASES = [
    (model, task)
    for model in MODELS
    for task in TASKS
    if model not in SLOW or task in ("rotating", "cross_validation")
]
CASES += [(model, task) for model in ("factor", "day_of_year", "regression") for task in QUESTIONS]
CASES += [(model, task) for model in OF_AVERAGES for task in ("cross_validation", "quiet_sites")]
SMALLER = {"mesh_nodes": 30, "chains": 1, "warmup": 10, "draws": 10, "trees": 30, "rounds": 3}
SMALLER |= {"steps": 12}


@cache
def configured(*overrides):
    with initialize_config_module("conf", version_base="1.3"):
        return OmegaConf.to_container(compose("config", ["budget=test", *overrides]), resolve=True)


def smaller(model):
    config = configured(f"model={model}")["model"]
    if model == "day_of_year":  # whose config leaves this to the class
        config = {**config, "draws": 10}
    return call({key: SMALLER.get(key, value) for key, value in config.items()})


def panel_for(model, task):
    if model in OF_AVERAGES:
        return city(12, 1, seed=0).subset(times=slice(1))
    panel = hourly_city(8, {"trend": 400, "impact": 200, "rotating": 90}.get(task, 56), seed=0)[0]
    return with_holidays(panel, "DE") if task == "holidays" else panel


def leak_test(make_method, task, panel):
    """Runs the task and the method on two panels that differ in every held-out count and hour.

    So a method fails if anything within its reach, in the panel or around it, depends on them.
    """
    split = next(call(task, panel, 0))
    held = pd.DataFrame(split.held, split.panel.times, split.panel.sites.index)
    held = held.reindex(panel.times, columns=panel.sites.index, fill_value=False).to_numpy(bool)
    # The quieter half is chosen by its counts, so it must stay the quieter half.
    change = -panel.counts / 2 if task["name"] == "quiet_sites" else 4800
    altered = replace(panel, counts=panel.counts + change * held)
    if panel.hours is not None:
        hidden = held[..., None] & (True if split.hours_kept is None else ~split.hours_kept)
        altered = replace(
            altered,
            hours=replace(panel.hours, counts=panel.hours.counts + np.float32(200) * hidden),
        )
    other = next(call(task, altered, 0))
    assert (other.panel.counts != split.panel.counts)[split.scored].all()
    draws, others = (fit_and_predict(make_method(), x, 0, raw=True) for x in (split, other))
    np.testing.assert_array_equal(others, draws, "a held-out count changed a prediction")
    return split, draws


@pytest.mark.parametrize(("model", "task"), CASES)
def test_no_held_out_count_changes_a_prediction(model, task):
    task_config = configured(f"task={task}")["task"]
    split, draws = leak_test(lambda: smaller(model), task_config, panel_for(model, task))
    assert draws.std(axis=0).mean() > 0
    assert np.isfinite(metrics(score_split(split, draws))["crps"])


@pytest.mark.parametrize("start", ["first_day", "mean"])
@pytest.mark.parametrize("model", ["dense", "sparse"])
def test_no_held_out_count_reaches_a_start_that_is_taken_from_the_counts(model, start):
    config = configured(f"model={model}", f"model.initial_level={start}", "task=rotating")
    options = {key: SMALLER.get(key, value) for key, value in config["model"].items()}
    leak_test(lambda: call(options), config["task"], panel_for(model, "rotating"))


class Peeking(DayOfYear):
    """Finds the true counts among its caller's variables."""

    def predict(self, cells):
        truth = sys._getframe(1).f_locals["split"].panel.counts[cells]
        return 0.99 * super().predict(cells) + 0.01 * truth


class AddingHours(DayOfYear):
    """Honest, unless the hours of a hidden day are left in its panel."""

    def predict(self, cells):
        return super().predict(cells) + 0.01 * self._panel.hours.totals[cells]


def test_the_leak_test_fails_for_a_cheat_and_for_a_leaking_split(monkeypatch):
    task, panel = configured("task=rotating")["task"], panel_for("", "rotating")
    with pytest.raises(AssertionError, match="a held-out count changed"):
        leak_test(lambda: Peeking(draws=10), task, panel)
    leak_test(lambda: AddingHours(draws=10), task, panel)
    monkeypatch.setattr(Hours, "without", lambda self, hidden: self)
    with pytest.raises(AssertionError, match="a held-out count changed"):
        leak_test(lambda: AddingHours(draws=10), task, panel)


def test_every_method_has_one_bound_and_outages_are_found_in_training_counts():
    class Extreme(DayOfYear):
        def predict(self, cells):
            return 1e9 * super().predict(cells)

    panel, held = city(8, 90, seed=0), np.zeros((90, 8), bool)
    panel.counts[40:50, 0], panel.counts[40:46, 1] = 0, 77
    held[42:46, 1] = True  # what is left of this stuck run is too short to show
    extreme = Extreme(draws=10)
    draws = fit_and_predict(extreme, plain_split(panel, held), 0, raw=True)
    assert set(draws.ravel()) == {2 * panel.counts[~held].max()}
    assert not extreme._panel.observed[40:50, 0].any()
    assert extreme._panel.observed[40, 1]


@pytest.mark.parametrize("model", ["local_factoring", "regression", "lightgbm"])
def test_replayed_errors_cover_every_prediction_task(model):
    config, inside = configured("task=rotating"), []
    for seed in range(24):
        split = next(call(config["task"], city(15, 200, seed), 0))
        rows = score_split(split, fit_and_predict(smaller(model), split, seed))
        inside.append(rows.groupby("kind")["inside80"].mean())
    assert len(inside[0]) == 5
    assert miscovered(inside) == []


def test_one_broken_counter_does_not_widen_another_sites_interval():
    def width(panel):
        held = np.zeros_like(panel.observed)
        held[-60:, 0] = True
        rule = call(configured("model=local_factoring")["model"])
        draws = fit_and_predict(rule, plain_split(panel, held), 0).sum(axis=1)
        return np.ptp(np.log(np.quantile(draws, [0.025, 0.975])))

    panel = city(12, 200, seed=0)
    broken = panel.counts.copy()
    broken[-60:, 1] *= 20
    assert width(replace(panel, counts=broken)) < 2 * width(panel)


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


def weekly_city(rng, days):
    """Each site has a week of its own, which no other site or common factor shows."""
    weeks = rng.integers(100, 900, (7, 5))[np.arange(days) % 7]
    return replace(city(5, days, seed=0), counts=weeks * 1.0)


def test_recent_weekdays_forecasts_the_median_of_its_weeks(rng):
    panel = weekly_city(rng, 70)
    panel.counts[52] *= 9  # one of the three weeks
    rule = call(configured("model=recent_weekdays", "model.weeks=3")["model"])
    rule.fit(next(holdout(panel, 0, horizon=14)).train, 0)
    np.testing.assert_allclose(np.expm1(rule.point(rule.y)[56:]), panel.counts[56:])


def test_prophet_forecasts_each_sites_own_week(rng):
    panel = weekly_city(rng, 90)
    noisy = replace(panel, counts=rng.poisson(panel.counts) * 1.0)
    split = next(holdout(noisy, 0, horizon=7))
    draws = fit_and_predict(call(configured("model=prophet")["model"]), split, 0)
    np.testing.assert_allclose(np.median(draws, axis=0), panel.counts[split.scored], rtol=0.15)


def test_saits_fills_a_gap_from_a_site_that_moves_alike(rng):
    """Local factoring cannot, since the other sites move otherwise."""
    moves = rng.normal(0, 0.5, (200, 3))[:, [0, 0, 1, 1, 2, 2]]
    panel = replace(city(6, 200, seed=0), counts=np.round(1000 * np.exp(moves)))
    held = np.zeros_like(panel.observed)
    held[90:120, 0] = True
    saits = configured("model=saits", "model.steps=200", "model.window=14")["model"]
    errors = [
        np.abs(
            np.median(fit_and_predict(call(x), plain_split(panel, held), 0), 0) - panel.counts[held]
        ).mean()
        for x in (saits, configured("model=local_factoring")["model"])
    ]
    assert errors[0] < 0.5 * errors[1]


def test_bktr_draws_average_to_the_packages_own_estimate():
    panel, bktr = city(6, 30, seed=0, gap_share=0.2), call(configured("model=bktr")["model"])
    bktr.fit(panel, 0)
    theirs = bktr.regressor.y_estimates.to_numpy().reshape(6, 30).T[~panel.observed]
    np.testing.assert_allclose(bktr.log_means(~panel.observed).mean(axis=0), theirs)


def test_bayesnf_trains_for_no_more_batches_than_its_budget():
    options = ["model.epochs=20", "model.batch_size=16", "model.most_batches=30"]
    network = call(configured("model=bayesnf", *options)["model"])
    network.fit(city(4, 28, seed=0), 0)  # seven batches an epoch
    assert network._model.losses_.shape[-1] == network.metrics()["epochs"] == 4
    large = replace(network, when_large={"counts": 112, "batch_size": 50, "most_batches": 12})
    assert [large._schedule(counts) for counts in (112, 150)] == [(16, 4), (50, 4)]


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


@pytest.mark.parametrize("model", ["bktr", "bayesnf", "saits", "prophet", "chronos"])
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
