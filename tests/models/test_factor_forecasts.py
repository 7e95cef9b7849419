"""The factor model's forecasts of the next weeks, against simulated truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import iqr

import stdglm
from stdglm.models.factor import city_day
from stdglm.panel.calendar import Calendar
from stdglm.panel.panel import Panel
from tests.checks import LIMIT
from tests.models.factor_prior import city

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")


def calendar(days, start="2023-01-01", holidays=()):
    times = pd.date_range(start, periods=days, unit="s")
    sites = pd.DataFrame({"x": [0.0], "y": [0.0]}, pd.Index(["A"], name="site"))
    panel = Panel(np.ones((days, 1)), times, sites, xr.Dataset())
    panel = replace(panel, calendar=Calendar(holidays=dict.fromkeys(holidays, "A holiday")))
    return city_day.Days.of(panel, np.ones(days, bool))


def wet_city(rng, days):
    """A season, a weekend, a level, and wet days that only ever lower the count."""
    level = np.cumsum(rng.normal(0, 0.01, len(days.off)))
    wet = (rng.random(len(level)) < 0.25) * rng.exponential(0.4, len(level))
    season = 0.5 * np.cos(2 * np.pi * days.number / 365.25 + rng.uniform(0, 7))
    return season - 0.4 * days.off + level - wet + rng.normal(0, 0.06, len(level))


def paths(series, days, rng):
    forecast = city_day.forecast(series, days)
    return np.array([forecast.draw(rng) for _ in range(300)])


def test_skewed_days_fall_below_and_above_the_interval_as_often_as_they_should():
    rng, days, ours, normal = np.random.default_rng(0), calendar(214), [], []
    for _ in range(150):
        series = wet_city(rng, days)
        drawn, truth = paths(series[:200], days, rng), series[200:]
        symmetric = rng.normal(np.median(drawn, axis=0), drawn.std(axis=0), drawn.shape)
        for misses, x in ((ours, drawn), (normal, symmetric)):
            low, high = np.quantile(x, [0.025, 0.975], axis=0)
            misses.append([(truth < low).mean(), (truth > high).mean()])

    def too_often(misses):
        error = np.std(misses, axis=0) / np.sqrt(len(misses))
        return (np.mean(misses, axis=0) > 0.025 + LIMIT * error).tolist()

    assert too_often(ours) == [False, False]
    assert too_often(normal) == [True, False]
    assert np.mean(ours, axis=0).sum() > 0.025  # and not by being very wide


def test_a_wet_last_week_hardly_lowers_next_week():
    rng, days = np.random.default_rng(1), calendar(134)
    series = -0.4 * days.off[:120] + rng.normal(0, 0.05, 120)
    wet = series - 0.8 * np.isin(np.arange(120), [114, 116, 117, 119])
    after_dry, after_wet = (np.median(paths(x, days, rng), axis=0)[7:] for x in (series, wet))
    assert after_wet.mean() == pytest.approx(after_dry.mean(), abs=0.08)


def test_the_year_end_is_quiet_only_where_it_has_a_holiday():
    workday = pd.date_range("2023-09-01", periods=130).get_loc("2023-12-28")
    assert calendar(130, "2023-09-01").off[workday] == 0
    assert calendar(130, "2023-09-01", ["2023-12-25"]).off[workday] == 0.5
    in_leap_year = calendar(14, "2024-12-22", ["2024-12-25"]).special[:, 3] > 0
    assert np.flatnonzero(in_leap_year).tolist() == list(range(2, 12))


def test_a_city_that_never_varies_is_forecast_as_it_was():
    drawn = paths(np.full(70, 3.0), calendar(77), np.random.default_rng(2))
    np.testing.assert_allclose(drawn, 3.0, atol=0.01)


@pytest.fixture(scope="module")
def fit():
    past = city(8, 220, seed=3, gap_share=0.05).subset(times=slice(120))
    return stdglm.fit(past, chains=1, warmup=60, draws=150, progress=False)


def plain(fit):
    return replace(fit, model=replace(fit.model, adaptive=False))


def test_only_the_next_weeks_are_adapted(fit):
    ours, theirs = (x.draws(forecast=90).to_numpy() for x in (fit, plain(fit)))
    np.testing.assert_array_equal(ours[:, :120], theirs[:, :120])
    far = [np.log(x[:, 180:].sum(axis=2)).mean(axis=1) for x in (ours, theirs)]
    error = np.hypot(*(x.std() for x in far)) / np.sqrt(len(ours))
    assert abs(far[0].mean() - far[1].mean()) < LIMIT * error + 0.02  # the sites' shifts stay


def test_a_forecast_keeps_the_effect_of_the_weather(fit):
    logs = np.log(fit.draws(forecast=28).to_numpy()[:, 120:] + 0.5).mean(axis=(0, 2))
    times = pd.date_range(fit.panel.times[-1], periods=29)[1:]
    rain = fit.panel.covariates["rain"].sel(time=times).to_numpy()
    x = np.column_stack([rain, times.day_of_week >= 5, np.ones(28)])
    assert np.linalg.lstsq(x, logs)[0][0] == pytest.approx(-0.35, abs=0.1)


def test_a_forecast_follows_a_week_of_counts_that_the_chains_took_for_faults(fit):
    counts = fit.panel.counts.copy()
    counts[-7:, 0] /= 4
    changed = replace(fit, panel=replace(fit.panel, counts=counts))
    before, after = (
        x.draws(forecast=7)[:, 120:].median(["sample", "time"]) for x in (fit, changed)
    )
    assert float(after[0] / before[0]) == pytest.approx(4**-0.75, rel=0.1)
    np.testing.assert_allclose(after[1:], before[1:], rtol=0.06)


def test_a_site_that_has_been_erratic_gets_a_wider_forecast(fit):
    counts = fit.panel.counts.copy()
    counts[-28:-7, 0] *= np.resize([0.5, 2], 21)
    changed = replace(fit, panel=replace(fit.panel, counts=counts))
    logs = (np.log(x.draws(forecast=14)[:, -1]) for x in (fit, changed))
    before, after = (iqr(x, axis=0, scale="normal") for x in logs)  # the tails are heavy
    added = (0.35 * np.log(2) * 21 / 28) ** 2 * 14
    assert after[0] ** 2 - before[0] ** 2 == pytest.approx(added, rel=0.5)
    assert np.mean(after[1:] / before[1:]) == pytest.approx(1, abs=0.25)


def test_a_fit_of_few_days_forecasts_from_its_equations():
    short = stdglm.fit(
        city(4, 50, seed=4).subset(times=slice(40)), chains=1, warmup=10, draws=10, progress=False
    )
    assert short.draws(forecast=5).equals(plain(short).draws(forecast=5))
