"""The Python interface, for every model."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stdglm
from stdglm import FitWarning, InputError
from stdglm.data.tidy import to_tables
from stdglm.mcmc import chains, checkpoints
from stdglm.models.dglm import dense
from tests.models.factor_prior import city

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
MODELS = {"dense": {}, "sparse": {"mesh_nodes": 30}, "factor": {}}
NEW = pd.DataFrame({"site": ["new"], "x": [0.5], "y": [0.5]})


@pytest.fixture(scope="module")
def panel():
    """Its rain reaches five days past its counts."""
    return city(6, 45, seed=0, gap_share=0.1).subset(times=slice(40))


@pytest.fixture(scope="module", params=list(MODELS))
def options(request, quick):
    return {"model": request.param, **MODELS[request.param], **quick}


@pytest.fixture(scope="module")
def fit(panel, options):
    return stdglm.fit(panel, **options)


def test_all_four_predictions(fit, panel):
    table = fit.predict(NEW, forecast=5)
    assert list(table) == ["site", "time", "kind", "observed", "mean", "median", "q2.5", "q97.5"]
    seen = panel.observed.sum()
    kinds = {
        "observed": seen,
        "imputed": 240 - seen,
        "interpolated": 40,
        "forecast": 30,
        "space-time": 5,
    }
    assert table["kind"].value_counts().to_dict() == kinds
    assert table["median"].between(table["q2.5"], table["q97.5"]).all()


def test_aadb_is_the_mean_of_counted_and_drawn_days(fit, panel):
    with pytest.warns(FitWarning, match="40 days only"):
        table = fit.aadb()
    assert table["days_observed"].tolist() == panel.observed.sum(axis=0).tolist()
    np.testing.assert_allclose(table["q97.5"], fit.draws().mean("time").quantile(0.975, "sample"))


def test_a_saved_fit_predicts_the_same(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again = stdglm.load(tmp_path)
    pd.testing.assert_frame_equal(again.predict(NEW, 5), fit.predict(NEW, 5))
    pd.testing.assert_frame_equal(again.summary(), fit.summary())


def test_arviz_reads_the_posterior(fit):
    import arviz_stats

    ours = fit.summary().set_index("parameter")
    assert float(arviz_stats.ess(fit.posterior)["tau2"]) == pytest.approx(ours["ess_bulk"]["tau2"])


def test_workers_change_no_draw(fit, panel, options):
    xr.testing.assert_identical(
        stdglm.fit(panel, **options | {"workers": 2}).posterior, fit.posterior
    )


def test_an_interrupted_fit_resumes_with_the_same_draws(fit, panel, options, tmp_path, monkeypatch):
    sweep, swept = chains.Chain.sweep, []

    def counted(chain, sampler):
        swept.append(1)
        if len(swept) == 100:
            raise KeyboardInterrupt
        sweep(chain, sampler)

    monkeypatch.setattr(chains.Chain, "sweep", counted)
    monkeypatch.setattr(checkpoints, "_LEAST_SECONDS_BETWEEN", 0)
    with pytest.raises(KeyboardInterrupt):
        stdglm.fit(panel, checkpoints=tmp_path, **options)
    xr.testing.assert_identical(
        stdglm.fit(panel, checkpoints=tmp_path, **options).posterior, fit.posterior
    )
    assert len(swept) < 100 + 70


def test_a_checkpoint_runs_no_code(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "touched",)

    (tmp_path / "chain").write_bytes(pickle.dumps(Touch()))
    assert checkpoints.Checkpoint(tmp_path / "chain").load() is None
    assert not (tmp_path / "touched").exists()


def test_awkward_data(panel, options):
    """Two sites at one point, a lone count, an empty day, zeros, and millions."""
    counts, sites = panel.counts.copy(), panel.sites.copy()
    sites.iloc[1] = sites.iloc[0]
    counts[1:, 2], counts[0, 2], counts[7], counts[:, 3] = np.nan, 300, np.nan, 0 * counts[:, 3]
    counts[:, 4] *= 20_000
    table = stdglm.fit(replace(panel, counts=counts, sites=sites), **options).predict(forecast=2)
    medians = table[table["kind"] != "observed"].groupby("site")["median"].median()
    assert np.isfinite(table["mean"]).all()
    assert medians["S3"] < 10
    assert medians["S4"] > 5e5


def test_one_site_and_hourly_counts(options, rng):
    times = pd.date_range("2024-05-01", periods=96, freq="h")
    rate = 100 * np.exp(np.sin(2 * np.pi * times.hour.to_numpy() / 24))
    counts = pd.DataFrame({"site": "new", "time": times, "count": rng.poisson(rate)})
    table = stdglm.fit(counts, NEW, step="hour", **options).predict(forecast=1)
    assert np.corrcoef(table["median"][96:], rate[:24])[0, 1] > 0.7


def test_coefficients_are_in_the_units_given(fit, panel, options):
    rain = panel.covariates["rain"]
    betas = [
        stdglm.fit(replace(panel, covariates=xr.Dataset({"rain": rain * scale + 3})), **options)
        .summary()
        .set_index("parameter")
        .loc["beta[rain]"]
        for scale in (2, 2000)
    ]
    assert abs(betas[0]["mean"] - 1000 * betas[1]["mean"]) < betas[0]["sd"]


def test_the_verdict(panel):
    with pytest.warns(FitWarning, match="Do not trust this fit yet(.|\n)*--draws"):
        stdglm.fit(panel, model="dense", chains=2, warmup=5, draws=20, workers=1, progress=False)
    converged = stdglm.fit(panel, model="dense", harmonics=[], workers=1, progress=False)
    assert converged.diagnose().trusted
    assert converged.summary()["r_hat"].max() <= 1.01
    assert converged.posterior["latent"].sizes["draw"] < 250


def test_faults_are_named(panel, quick, monkeypatch, tmp_path):
    counts, sites, covariates = to_tables(panel).values()
    for arguments, message in [
        ({"sites": sites[1:]}, "Site S0 has counts .* but no coordinates"),
        ({"sites": sites, "covariates": covariates.drop(3)}, "'rain' is missing for 2023-03-04"),
        ({"sites": sites, "covariates": covariates.assign(rain=2)}, r"'rain' is constant \(2\)"),
        ({"sites": sites, "site_covariates": ["height"]}, "no covariate column 'height'"),
        ({"sites": sites, "mesh_nodes": 50}, "factor model has no option mesh_nodes"),
    ]:
        with pytest.raises(InputError, match=message):
            stdglm.fit(counts, **arguments, **quick)
    sparse = stdglm.fit(panel, model="sparse", mesh_nodes=20, **quick)
    with pytest.raises(InputError, match="'rain' is missing for 2023-04-15"):
        sparse.predict(forecast=6)
    with pytest.raises(InputError, match=r"site new \(x 40, y 0.5\) is outside the mesh"):
        sparse.predict(NEW.assign(x=40))
    (tmp_path / "fit.nc").write_text("not a fit")
    with pytest.raises(InputError, match="damaged"):
        stdglm.load(tmp_path)
    monkeypatch.setattr(dense, "available_bytes", lambda: 100)
    with pytest.raises(InputError, match="--model sparse"):
        stdglm.fit(panel, model="dense", **quick)


@pytest.mark.parametrize("model", list(MODELS))
def test_format_version_1_opens(model):
    fit = stdglm.load(Path(__file__).parent / "format_1" / f"{model}.nc")
    table = fit.predict(NEW, forecast=2).set_index("kind")
    assert len(table) == 5 * 22
    assert table["median"]["imputed"].median() == pytest.approx(
        np.nanmedian(fit.panel.counts), rel=0.7
    )
    released = pd.read_csv(Path(__file__).parent / "format_1" / f"{model}.csv")
    for column in ("mean", "q97.5"):
        np.testing.assert_allclose(table.drop("observed")[column], released[column], rtol=1e-3)
