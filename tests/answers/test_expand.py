from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import stdglm
from stdglm.models.factor.short_sites import _more_peaked, _moved_towards
from stdglm.models.short.counters import Counters
from stdglm.models.short.expansion import expand_all
from stdglm.models.short.kriging import Kriging
from stdglm.models.short.windows import ShortDays, usual_window
from stdglm.panel.corrections import Correction
from stdglm.panel.tidy import site_table
from tests.checks import LIMIT
from tests.conftest import ROOT
from tests.hourly import hourly_city, hourly_rows, keeping
from tests.models.factor_prior import city

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
CITY = hourly_city(24, 120, 0)[0]  # from Wednesday, 1 March 2023
NEW = np.arange(24) < 4
ROWS = hourly_rows(CITY.subset(sites=NEW))
NO_GAPS = np.zeros((1, 0))


@pytest.fixture(scope="module")
def fit(quick):
    return stdglm.fit(CITY.subset(sites=~NEW), **quick)


def cut(site, first, last):
    return ROWS[(ROWS["site"] == site) & ROWS["time"].between(first, last)]


TWO_HOURS, DAY = (
    cut("S0", "2023-04-05 16:00", "2023-04-05 17:00"),
    cut("S1", "2023-04-12", "2023-04-12 23:00"),
)
WEEK = cut("S2", "2023-05-02", "2023-05-08 23:00")


def test_factored_is_the_count_times_the_counters_median_factor(fit):
    row = stdglm.expand(TWO_HOURS, fit).iloc[0]
    factors = CITY.counts.mean(axis=0) / (CITY.hours.counts[35, :, 16:18].sum(axis=1) + 0.5)
    assert row[["site", "year", "hours", "counted"]].tolist() == [
        "S0",
        2023,
        2,
        TWO_HOURS["count"].sum(),
    ]
    assert row["factored"] == pytest.approx(row["counted"] * np.median(factors[~NEW]), rel=1e-3)


def test_no_answer_depends_on_the_other_counts_or_on_the_form_of_the_file(fit):
    sites = CITY.sites.reset_index()
    together = stdglm.expand(pd.concat([TWO_HOURS, DAY, WEEK]), fit, sites)
    apart = pd.concat(
        [stdglm.expand(x, fit, sites) for x in (TWO_HOURS, DAY, WEEK)], ignore_index=True
    )
    pd.testing.assert_frame_equal(together, apart)
    manual = TWO_HOURS.assign(end=TWO_HOURS["time"] + pd.Timedelta(hours=1)).rename(
        columns={"time": "start"}
    )
    pd.testing.assert_frame_equal(stdglm.expand(manual, fit, sites), together[:1])
    assert (together["q97.5"] / together["q2.5"]).is_monotonic_decreasing


def test_several_counts_at_a_site_combine(fit):
    later = cut("S0", "2023-06-01", "2023-06-07 23:00")
    one, both = (stdglm.expand(x, fit).iloc[0] for x in (TWO_HOURS, pd.concat([TWO_HOURS, later])))
    assert (both["hours"], both["counted"]) == (170, one["counted"] + later["count"].sum())
    assert both["q97.5"] / both["q2.5"] < one["q97.5"] / one["q2.5"]


def test_fit_gives_the_same_answers_up_to_a_day_and_days_that_add_up_to_them(fit, quick):
    hidden = np.tile(NEW, (120, 1))
    hidden[42, 1] = hidden[62:69, 2] = False
    part = np.zeros_like(hidden)
    part[35, 0] = True
    panel = keeping(CITY.without(hidden & ~part), part, [16, 17]).subset(sites=np.arange(24) != 3)
    whole = stdglm.fit(panel, **quick | {"draws": 200})
    ours, ends = whole.aadb()[:3], ["median", "q2.5", "q97.5"]
    # Only `expand` weighs a counter by its doubt, so every count is vouched for.
    kept = tuple(Correction(site, None, None, "keep") for site in fit.panel.sites.index)
    fit = replace(fit, panel=replace(fit.panel, corrections=kept))
    theirs = stdglm.expand(pd.concat([TWO_HOURS, DAY, WEEK]), fit, CITY.sites.reset_index())
    ratios = ours[ends].to_numpy() / theirs[ends].to_numpy()
    np.testing.assert_allclose(ratios[:2], 1, rtol=0.01)
    np.testing.assert_allclose(ratios[2], ratios[2, 0], rtol=0.01)  # the week moves as a whole
    np.testing.assert_allclose(whole.draws().mean("time").median("sample")[:3], ours["median"])
    assert whole.draws()[:, 35, 0].min() >= TWO_HOURS["count"].sum()


def week_errors(seed, quick):
    """Of the log AADB at 40 sites that keep a week beside 8 counters: the fit's, and expand's."""
    panel, short = city(48, 120, seed), np.arange(48) < 40
    since = np.arange(120)[:, None] - 28 * (np.arange(48) % 5)
    train = panel.without(short & ((since < 0) | (since >= 7)))
    fit = stdglm.fit(train, seed=seed, **quick)
    days = ShortDays.in_panel(train, short)
    expanded = expand_all(train, fit.completed_days().draws, days, site_table(train))[0]
    medians = fit.aadb()["median"][short], [np.median(x.draws) for x in expanded]
    return np.abs(np.log(medians / panel.counts[:, short].mean(axis=0)))


def test_a_fit_knows_more_of_a_week_than_the_expansion_alone(quick):
    ours, expanded = np.hstack([week_errors(seed, quick) for seed in range(5)])
    gains = expanded - ours
    assert gains.mean() > max(LIMIT * gains.std() / np.sqrt(len(gains)), 0.03 * expanded.mean())


def test_a_moved_expansion_is_more_peaked_within_the_same_interval():
    draws = np.exp(norm.ppf(np.linspace(0.0001, 0.9999, 9999)))
    before, after = (
        np.quantile(x, [0.025, 0.5, 0.975, 0.75]) for x in (draws, _more_peaked(draws))
    )
    np.testing.assert_allclose(after[:3], before[:3], rtol=1e-3)
    assert np.log(after[3]) == pytest.approx(0.6745 * (0.7 + 0.3 * 0.6745 / 1.96), rel=1e-2)


def test_the_chains_move_an_expansion_halfway_and_by_half_an_sd_at_most():
    draws = 100 * np.exp(0.2 * norm.ppf(np.linspace(0.001, 0.999, 999)))
    for chains, move in {121: 1.1, 90.25: 0.95, 1000: np.exp(0.1), 1: np.exp(-0.1)}.items():
        np.testing.assert_allclose(_moved_towards(draws, chains), move * draws, rtol=0.002)


@pytest.mark.parametrize("ratio", [1 / 30, 30])
@pytest.mark.parametrize("days", [7, 16])
def test_no_prior_overrules_a_site_far_from_every_counter(ratio, days, quick):
    """In the chains too, which decide where a site has too many days for a short count."""
    busy = replace(CITY, counts=100 * CITY.counts, hours=None).subset(times=slice(60))
    averages = busy.counts.mean(axis=0)
    wanted = ratio * (averages.min() if ratio < 1 else averages.max())
    busy.counts[:, 0] = (busy.counts[:, 0] * wanted / averages[0]).round()
    hidden = np.zeros_like(busy.observed)
    hidden[days:, 0] = True
    row = stdglm.fit(busy.without(hidden), **quick).aadb().iloc[0]
    assert row["median"] == pytest.approx(wanted, rel=0.25)
    assert row["q2.5"] < wanted < row["q97.5"]


def test_a_count_of_zero_has_an_upper_bound(fit):
    zero, five = (stdglm.expand(TWO_HOURS.assign(count=[0, x]), fit).iloc[0] for x in (0, 5))
    assert zero["q2.5"] < zero["median"] < five["factored"] / 5 < zero["q97.5"] < five["q97.5"]


def test_a_count_that_cannot_be_used_is_left_out_with_a_note(fit):
    late = DAY.assign(site="late", time=DAY["time"] + pd.Timedelta(days=400))
    with pytest.warns(stdglm.FitWarning, match="1 day at 'late', outside the dates"):
        assert stdglm.expand(pd.concat([late, DAY]), fit)["site"].tolist() == ["S1"]
    with pytest.raises(stdglm.InputError, match=r"No count .* outside the dates"):
        stdglm.expand(late, fit)


def test_daily_counters_expand_days_but_no_hours_nor_a_day_that_they_lack(quick):
    dark = np.zeros_like(CITY.observed)
    dark[42] = True
    daily = stdglm.fit(replace(CITY.without(dark), hours=None).subset(sites=~NEW), **quick)
    with pytest.warns(stdglm.FitWarning, match="1 day at 'S1', when no counter worked"):
        assert stdglm.expand(pd.concat([DAY, WEEK]), daily)["site"].tolist() == ["S2"]
    with pytest.raises(stdglm.InputError, match=r"only some hours of a day at 'S0'.*Fit again"):
        stdglm.expand(pd.concat([TWO_HOURS, WEEK]), daily)
    assert set(daily.accuracy()["hours"]) == {24, 168}


@pytest.mark.parametrize(
    "path",
    sorted(ROOT.glob("tests/results/format_*/*.nc")),
    ids=lambda x: f"{x.parent.name}-{x.stem}",
)
def test_every_stored_fit_can_expand_a_day(path):
    old = stdglm.load(path)
    day = pd.DataFrame({"site": ["new"], "time": old.panel.times[2:3], "count": [500]})
    row = stdglm.expand(day, path).iloc[0]
    assert 0 < row["q2.5"] < row["median"] < row["q97.5"]


def test_left_out_errors_are_those_of_really_leaving_a_place_out():
    sites = CITY.sites.copy()
    sites.iloc[1] = sites.iloc[0]
    kriging = Kriging(
        Counters.of(replace(CITY, sites=sites), NO_GAPS, slice(None)), usual_window(7, 12)
    )
    covariance, y = np.linalg.inv(kriging.precision), kriging.clipped
    weights = np.linalg.solve(covariance[2:, 2:], covariance[2:, :2])
    errors, variances = kriging.left_out()
    np.testing.assert_allclose(
        errors[:2], kriging.y[:2] - kriging.centre - y[2:] @ weights, rtol=1e-6
    )
    np.testing.assert_allclose(
        variances[:2], np.diag(covariance[:2, :2] - covariance[:2, 2:] @ weights), rtol=1e-6
    )


def errors_of(panel, hours, seed):
    """Ours and factoring's, and whether the interval held, at the first ten sites."""
    window, held = usual_window(7 * (seed % 10), hours), np.arange(len(panel.sites)) < 10
    sites, days = np.repeat(np.arange(10), len(window.days)), np.tile(window.days, 10)
    cover = np.tile(window.cover, (10, 1))
    short = ShortDays(sites, days, cover, days >= 0, panel.hours.counts[days, sites] * cover)
    for x in expand_all(panel.subset(sites=~held), NO_GAPS, short, site_table(panel))[0]:
        low, median, high = np.log(
            np.quantile(x.draws, [0.025, 0.5, 0.975]) / panel.counts[:, x.site].mean()
        )
        yield abs(median), abs(np.log(x.factored / panel.counts[:, x.site].mean())), low < 0 < high


@pytest.mark.parametrize("hours", [2, 24])
def test_it_beats_factoring_with_intervals_that_hold(hours):
    rows = [x for seed in range(30) for x in errors_of(hourly_city(40, 90, seed)[0], hours, seed)]
    ours, theirs, held = np.mean(rows, axis=0)
    assert ours < theirs
    assert abs(held - 0.95) < LIMIT * np.sqrt(0.05 * 0.95 / len(rows))


@pytest.mark.parametrize("clue", ["place", "covariate"])
def test_a_site_follows_the_counters_that_are_near_or_alike(clue):
    panel = hourly_city(40, 90, 1)[0]
    east = panel.sites["x"].to_numpy() > 0.5
    season = np.exp(np.outer(np.linspace(-0.7, 0.7, 90), east))
    hours = replace(panel.hours, counts=panel.hours.counts * season[..., None])
    told = replace(panel, counts=panel.counts * season, hours=hours)
    blind = replace(told, sites=told.sites * np.nan)
    if clue == "covariate":
        groups = {"side": dict(zip(panel.sites.index, east.astype(str)))}
        told = replace(blind, traits=replace(blind.traits, groups=groups))
    with_clue, without = (np.mean(list(errors_of(x, 168, 0)), axis=0)[0] for x in (told, blind))
    assert with_clue < 0.7 * without
