"""Chronos-2 with its real weights, and its mean with the factor model."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hydra import compose, initialize_config_dir

from baselines import Unsupported
from baselines.chronos import HUB_NAME, Chronos, pretrained
from experiments.running import ledger
from experiments.running.configs import resolved
from experiments.running.configured import call
from experiments.tasks.holdouts import holdout
from experiments.tasks.rules import fit_and_predict, run_split
from experiments.tasks.scores import score_values
from stdglm.errors import InputError, NotInstalled
from tests.baselines.test_methods import configured, leak_test, panel_for, weekly_city
from tests.conftest import ROOT
from tests.models.factor_prior import city

pytest.importorskip("chronos", reason="It needs the extra `chronos`.")
SHORT_CHAIN = ["model.factor.chains=1", "model.factor.warmup=10", "model.factor.draws=10"]


@pytest.fixture(scope="module")
def pipeline():
    try:
        return pretrained(None)
    except NotInstalled as error:
        pytest.skip(str(error))


def made(model):
    return call(configured(f"model={model}", *SHORT_CHAIN * (model != "chronos"))["model"])


@pytest.mark.parametrize("model", ["chronos", "factor_chronos"])
def test_no_held_out_count_changes_a_prediction(model, pipeline):
    task = configured("task=rotating")["task"]
    split, draws = leak_test(lambda: made(model), task, panel_for(model, "rotating"))
    assert draws.shape[1] == split.scored.sum()
    assert draws.std(axis=0).min() > 0


def test_the_draws_have_the_packages_own_intervals_and_are_independent(pipeline):
    split = next(holdout(city(4, 70, seed=0, gap_share=0.1), 0, horizon=7))
    panel, future = split.train, np.zeros_like(split.held)
    future[-7:] = True
    rain = panel.regressor("rain")[:, 0]
    group = {
        "target": panel.counts[:-7].T,
        "past_covariates": {"rain": rain[:-7]},
        "future_covariates": {"rain": rain[-7:]},
    }
    levels = [0.01, 0.025, 0.25, 0.5, 0.975, 0.99]
    theirs = pipeline.predict_quantiles([group], 7, levels)[0][0].numpy().T.reshape(6, -1).clip(0)
    chronos = Chronos()
    chronos.fit(replace(panel, covariates=panel.covariates[["rain"]]), 0)
    draws = chronos.predict(future)
    np.testing.assert_allclose(np.quantile(draws, levels, axis=0), theirs, rtol=1e-4)
    scored = score_values(draws, theirs[3])
    np.testing.assert_allclose(scored[["q2.5", "q97.5", "highest"]].T, theirs[[1, 4, 5]], rtol=1e-4)
    assert np.abs(np.triu(np.corrcoef(draws.T), 1)).max() < 5 / np.sqrt(len(draws))


def test_it_forecasts_each_sites_own_week_across_an_off_season(pipeline, rng):
    panel = weekly_city(rng, 150)
    kept = ~np.isin(np.arange(150), [100, 101, 102, 141, 142])
    panel = panel.subset(times=kept)
    held = np.zeros_like(panel.observed)
    held[-7:] = held[:, 1] = True  # a site without counts is not in the group
    wanted = held & (np.arange(len(held)) >= len(held) - 7)[:, None] & (np.arange(5) != 1)
    chronos = Chronos()
    chronos.fit(replace(panel, counts=rng.poisson(panel.counts) * 1.0).without(held), 0)
    medians = np.median(chronos.predict(wanted), axis=0)
    np.testing.assert_allclose(medians, panel.counts[wanted], rtol=0.2)


def test_crossed_quantiles_are_sorted(pipeline, monkeypatch):
    split = next(holdout(city(3, 40, seed=0), 0, horizon=2))
    draws, predict = fit_and_predict(Chronos(), split, 0), pipeline.predict
    monkeypatch.setattr(pipeline, "predict", lambda *a, **k: [predict(*a, **k)[0].roll(5, 1)])
    np.testing.assert_array_equal(fit_and_predict(Chronos(), split, 0), draws)


def test_the_mean_is_geometric_quantile_by_quantile(pipeline):
    split, mean = next(holdout(city(5, 60, seed=0), 0, horizon=7)), made("factor_chronos")
    mean.fit(split.train, 0)
    both, ours, theirs = (
        1 + np.quantile(method.predict(split.scored), [0.025, 0.5, 0.975], axis=0)
        for method in (mean, mean.factor, mean.chronos)
    )
    np.testing.assert_allclose(both, np.sqrt(ours * theirs))


@pytest.mark.parametrize("task", ["aadb", "impact", "trend"])
@pytest.mark.parametrize("model", ["chronos", "factor_chronos"])
def test_neither_is_scored_on_sums(model, task):
    split = next(call(configured(f"task={task}")["task"], panel_for(model, task), 0))
    with pytest.raises(Unsupported, match="no joint draws"):
        run_split(made(model), split, 0, raw=True)


def test_a_split_with_sums_and_cells_is_scored_on_its_cells(pipeline):
    split = next(call(configured("task=rotating")["task"], panel_for("", "rotating"), 0))
    assert split.averaged.any()
    rows = run_split(Chronos(), split, 0, raw=True)
    assert set(rows["kind"]) == {"imputed", "interpolated", "forecast", "space-time"}


def test_a_new_version_of_the_factor_model_makes_the_means_rows_stale(tmp_path):
    folder = shutil.copytree(ROOT / "conf", tmp_path / "conf")

    def config():
        with initialize_config_dir(str(folder), version_base="1.3"):
            return resolved(compose("config", ["model=factor_chronos"]))

    row, factor = ledger.fingerprint(config()), folder / "model/factor.yaml"
    assert ledger.difference(row, config()) == ""
    factor.write_text(factor.read_text().replace("version: ", "version: 1"))
    assert ledger.difference(row, config()) == "its config has changed"


def test_a_users_folder_gives_the_same_forecasts(pipeline):
    from huggingface_hub import try_to_load_from_cache

    folder = Path(try_to_load_from_cache(HUB_NAME, "config.json")).parent
    split = next(holdout(city(3, 40, seed=0), 0, horizon=2))
    draws = [fit_and_predict(Chronos(weights), split, 0) for weights in (None, str(folder))]
    np.testing.assert_array_equal(*draws)


@pytest.mark.parametrize("config", [None, "", "{}", '{"model_type": "t5"}'])
def test_a_folder_without_the_weights_is_named(config, tmp_path):
    folder = tmp_path / "mine"
    if config is not None:
        folder.mkdir()
        (folder / "config.json").write_text(config)
    with pytest.raises(InputError, match="mine holds no readable weights"):
        Chronos(str(folder)).fit(city(3, 40, seed=0), 0)


def test_without_the_hub_the_message_offers_a_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr("transformers.utils.hub._is_offline_mode", True)
    monkeypatch.setattr("transformers.utils.hub.TRANSFORMERS_CACHE", str(tmp_path))
    with pytest.raises(NotInstalled, match=r"could not be fetched.*model\.weights=FOLDER"):
        pretrained.__wrapped__(None)
