"""The paper's models with a site effect, and with the authors' other families."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import stdglm
from stdglm.datasets.simulate import simulate
from stdglm.panel.tidy import to_tables
from stdglm.spatial.mesh import build_mesh
from stdglm.spreadsheet import write_csv

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
MODELS = [{"model": "dense", "nu": 1}, {"model": "sparse", "mesh_nodes": 40}]
SHORT = {"harmonics": [(7, 1)], "chains": 1, "warmup": 100, "draws": 250, "progress": False}


def truth(options, sites=30, **scales):
    """With counts so large that their logarithms are λ + 12."""
    simulation = simulate(
        sites, 60, level=18, beta=[0.3], mesh_nodes=options.get("mesh_nodes"), **scales
    )
    return simulation.panel, np.log(simulation.panel.counts) - 12


def within(draws, value):
    return abs(draws.mean() - value) < 3.5 * draws.std()


@pytest.mark.parametrize("options", MODELS)
def test_negative_binomial_recovers_the_sum_of_its_two_variances(options, rng):
    panel, log_rates = truth(options, sigma2=0.01, tau2=0.05)
    counts = rng.negative_binomial(10, 10 / (10 + np.exp(log_rates))) * 1.0
    fit = stdglm.fit(replace(panel, counts=counts), family="negative-binomial", **options, **SHORT)
    draws = fit.posterior["posterior"]
    total = draws["tau2"] + 1 / draws["r"]
    assert within(total, 0.15)
    assert total.std() < 0.01
    assert within(np.log(draws["r"]), np.log(10))
    assert within(draws["beta"], 0.3)


@pytest.mark.parametrize("options", MODELS)
def test_lognormal_recovers_from_fractional_values(options):
    panel, log_rates = truth(options, sigma2=0.01, tau2=0.05)
    hidden = np.zeros_like(panel.observed)
    hidden[20:30, :20:2] = True
    values = np.expm1(log_rates)
    fit = stdglm.fit(
        replace(panel, counts=values).without(hidden), family="lognormal", **options, **SHORT
    )
    assert within(fit.posterior["posterior"]["tau2"], 0.05)
    assert within(fit.posterior["posterior"]["beta"], 0.3)
    low, high = fit.draws().quantile([0.1, 0.9], "sample").to_numpy()[:, hidden]
    assert ((low < values[hidden]) & (values[hidden] < high)).mean() == pytest.approx(0.8, abs=0.15)


@pytest.mark.parametrize("options", MODELS)
def test_a_site_effect_is_recovered_and_covers_new_sites(options, rng):
    panel, log_rates = truth(options, 60, sigma2=0.002, tau2=0.02)
    counts = rng.poisson(np.exp(log_rates + rng.normal(0, 0.8, 60))) * 1.0
    new = np.broadcast_to(np.arange(60) < 25, counts.shape)
    fit = stdglm.fit(
        replace(panel, counts=counts).without(new), site_effect=True, **options, **SHORT
    )
    assert within(np.log(fit.posterior["posterior"]["psi2"]), np.log(0.64))
    assert within(fit.posterior["posterior"]["tau2"], 0.02)
    low, high = fit.draws().quantile([0.025, 0.975], "sample").to_numpy()[:, new]
    assert ((low <= counts[new]) & (counts[new] <= high)).mean() > 0.8
    assert 2 * 1.96 * 0.5 < np.log(high / low).mean() < 2 * 1.96 * 1.2
    assert fit.model.caveats(fit.panel) == []


@pytest.mark.parametrize("options", MODELS)
def test_the_warning_at_new_sites_points_to_the_site_effect(quick, options):
    fit = stdglm.fit(simulate(6, 20, beta=[]).panel, **options, **quick)
    with pytest.warns(stdglm.FitWarning, match="--site-effect"):
        fit.predict(pd.DataFrame({"site": ["new"], "x": [0.5], "y": [0.5]}))


def test_a_mesh_with_nodes_at_the_sites(rng):
    sites = rng.random((30, 2))
    mesh = build_mesh(np.vstack([sites, sites[:1] + 1e-6]), 100, at_sites=True)
    assert len(mesh.nodes) == 100
    np.testing.assert_allclose(mesh.projection(sites).max(axis=1).toarray(), 1)
    with pytest.raises(stdglm.InputError, match="Give more"):
        build_mesh(sites, 20, at_sites=True)


def test_only_the_lognormal_command_keeps_fractional_values(small, command, tmp_path):
    counts, sites, _ = to_tables(replace(small, counts=small.counts + 0.25)).values()
    write_csv(counts, tmp_path / "counts.csv")
    write_csv(sites, tmp_path / "sites.csv")
    fit = [
        "stdglm",
        "fit",
        "counts.csv",
        "--sites",
        "sites.csv",
        "--out",
        "out",
        "--model",
        "dense",
        "--keep-outages",
    ]
    fit += ["--chains", "1", "--warmup", "20", "--draws", "20", "--site-effect"]
    assert "fractional" in command(*fit, cwd=tmp_path, status=2).stderr
    command(*fit, "--family", "lognormal", cwd=tmp_path)
    written = pd.read_csv(tmp_path / "out/predictions.csv")
    np.testing.assert_array_equal(written["observed"], small.counts.T.ravel() + 0.25)
