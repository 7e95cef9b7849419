"""Sites without counts: groups, skewed and missing covariates, and published AADBs."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import boxcox
from scipy.stats import multivariate_normal

import stdglm
from stdglm.intake.site_traits import published_panel
from stdglm.models.levels.format_3.new_sites import at_new_sites, counted_field
from stdglm.panel.tidy import to_tables
from tests.checks import LIMIT, assert_gaussian, condition
from tests.models.factor_prior import city

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
EFFECTS = {"Track": 0.9, "lane": 0.0, "none": -0.9}


def streets(n, seed=0):
    rng = np.random.default_rng(seed)
    strava, kind = rng.lognormal(3, 1.3, n), rng.choice(list(EFFECTS), n)
    logs = 3 + 0.6 * np.log(strava) + pd.Series(kind).map(EFFECTS) + rng.normal(0, 0.25, n)
    points = dict(zip("xy", rng.random((2, n))))
    return pd.DataFrame(
        {
            "site": [f"P{k}" for k in range(n)],
            **points,
            "strava": strava,
            "kind": kind,
            "aadb": np.exp(logs),
        }
    )


def test_predictions_are_the_exact_gaussian_conditional(rng):
    table = streets(9).assign(kind=[*"aabbcab", "new", None])
    table.loc[6:, "aadb"], table.loc[[2, 6], "strava"] = np.nan, np.nan
    panel = published_panel(table, "aadb", ["strava", "kind"])[0]
    field, scales = counted_field(panel, 0.5, False), np.log([0.4, 0.3, 0.1, 0.2, 1, 0.5])
    field_new = at_new_sites(field, panel, panel)
    draws = field_new.predict(rng, scales, field.more_weights(rng, scales, 20_000))[:, 6:]

    x = panel.regressor("strava")[0]
    x, points = (x - x[:6].mean()) / x[:6].std(), panel.coordinates
    matern = np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / (0.4 * field.diameter))
    # Given the knots, which are the known sites, the field is independent at the new ones.
    through = matern[:, :6] @ np.linalg.solve(matern[:6, :6], matern[:6])
    np.fill_diagonal(through, 1)
    kinds = table["kind"].fillna("unknown").to_numpy(str)
    total = 100 + 0.2 * np.outer(x, x) + 0.3 * through + 0.5 * (kinds[:, None] == kinds)
    total += np.diag(0.1 + 0.2 * table["strava"].isna())
    centre = np.log(table["aadb"][:6]).mean()
    h = boxcox(table["aadb"][:6].to_numpy() / np.exp(centre), 0)
    mean, covariance = condition(total[6:, 6:], total[6:, :6], total[:6, :6], h)
    assert_gaussian(draws, centre + mean, covariance)


def test_the_evidence_is_the_normal_density_whichever_grouping_is_largest(rng):
    table = streets(30).assign(street=rng.choice([*"abcdefghijk", None], 30))
    for names in (["kind", "street"], ["street", "kind"], []):
        field = counted_field(published_panel(table, "aadb", ["strava", *names])[0], 0.5, True)
        (x, v, d), h = field.priors()(field.start(rng).scales), rng.normal(size=30)
        exact = multivariate_normal.logpdf(h, cov=x * v @ x.T + np.diag(d)) + 15 * np.log(2 * np.pi)
        assert field.log_evidence(h, x, v, d) == pytest.approx(exact)


@pytest.mark.slow
def test_interpolation_learns_groups_and_a_skewed_covariate_and_covers():
    table = streets(400)
    given = table.assign(aadb=table["aadb"].where(table.index < 120))
    given.loc[5, "kind"], given.loc[::40, "strava"] = " track", np.nan
    with pytest.warns(stdglm.FitWarning, match=r"'strava' is skewed.*beta\[strava\]"):
        result = stdglm.interpolate(given, "aadb", ["strava", "kind"])
    assert ",".join(result) == "site,given,mean,median,sd,q2.5,q97.5"
    np.testing.assert_allclose(
        result[["given", "median", "q97.5"]][:120].T, [table["aadb"][:120]] * 3
    )
    new, truth = result[120:], table["aadb"][120:]
    assert np.log(new["median"] / truth).std() < 0.33  # the noise is 0.25, and the whole sd 1.1
    covered = truth.between(new["q2.5"], new["q97.5"])
    assert abs(covered.mean() - 0.95) < LIMIT * np.sqrt(0.95 * 0.05 / len(new))
    widths = np.log(new["q97.5"] / new["q2.5"])
    assert widths[::40].min() > widths.median()


@pytest.mark.parametrize("model", [{}, {"model": "dense", "site_effect": True}])
def test_published_aadbs_inform_a_fits_new_sites_also_after_saving(model, quick, tmp_path):
    counted, others = to_tables(city(5, 40, 0)), streets(60)
    others["aadb"] *= 10
    sites = pd.concat([counted["sites"].assign(strava=[9, 20, 30, 14, None], kind="none"), others])
    options = {"site_covariates": ["strava", "kind"], "aadb_column": "aadb"} | model | quick
    stdglm.fit(counted["counts"], sites, **options).save(tmp_path / "fit.nc")
    fit = stdglm.load(tmp_path)
    new = pd.DataFrame({"site": list("abc"), "x": 0.5, "y": 0.5, "strava": [20, 20, 300]})
    aadb = fit.aadb(new.assign(kind=["none", "TRACK", "track"])).set_index("site")["median"]
    np.testing.assert_allclose(aadb[others["site"]], others["aadb"], rtol=0.06)
    assert 3 * aadb["a"] < aadb["b"] < aadb["c"] / 3
    assert "beta[strava]" in set(fit.summary()["parameter"])
    with pytest.raises(stdglm.InputError, match="covariate 'kind' is missing"):
        fit.aadb(new)


@pytest.mark.parametrize(
    ("change", "column", "message"),
    [
        ({}, "volume", "no column 'volume'"),
        ({"aadb": [1, 2, None, None]}, "aadb", "has 2 values"),
        ({"aadb": [1, 2, 3, -1]}, "aadb", "is negative"),
        ({"aadb": ["1.200", "850", "300", ""]}, "aadb", "--decimal"),
        ({"strava": ["1", "2", "3", "4O"]}, "aadb", "'4O' is not a number"),
        ({"strava": None}, "aadb", "empty at every site"),
        ({}, "strava", "cannot be a covariate too"),
    ],
)
def test_bad_input_names_its_cause(change, column, message):
    with pytest.raises(stdglm.InputError, match=message):
        stdglm.interpolate(streets(4).assign(**change), column, ["strava"])
