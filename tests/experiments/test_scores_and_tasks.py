import doctest
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hydra import compose, initialize_config_module
from properscoring import crps_ensemble
from scipy.stats import norm

import baselines.method
import experiments.tasks.split
import stdglm
from baselines import Unsupported
from baselines.day_of_year import DayOfYear
from baselines.own import Own
from experiments.data import is_raw, load
from experiments.reporting.pooled import ratios
from experiments.reporting.studies import STUDIES
from experiments.running.configs import configs_of
from experiments.running.configured import call
from experiments.tasks import holdouts as tasks
from experiments.tasks import questions
from experiments.tasks.expansion import expansion
from experiments.tasks.marks import marks
from experiments.tasks.origins import origins
from experiments.tasks.planted import FAULTS
from experiments.tasks.rules import run_split
from experiments.tasks.scores import (
    metrics,
    metrics_by_kind,
    score_split,
    score_values,
    sums_by_site,
)
from experiments.tasks.settings import days_cut_off, share_of
from experiments.tasks.wrong_counters import wrong_counters
from stdglm import InputError
from stdglm.datasets import authors
from stdglm.intake.holidays import with_holidays
from tests.hourly import hourly_city
from tests.models.factor_prior import city


def test_scores_of_a_known_distribution():
    draws = np.tile(norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None], 2)
    scores = metrics(score_values(draws, np.array([0.0, 3.0])))
    crps = [y * (2 * norm.cdf(y) - 1) + 2 * norm.pdf(y) - np.pi**-0.5 for y in (0, 3)]
    expected = {
        "mae": 1.5,
        "rmse": 4.5**0.5,
        "crps": np.mean(crps),
        "coverage95": 0.5,
        "width95": 3.92,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("missing", [10, 50, 80])
def test_blocks_remove_the_share_asked_for(missing):
    split = next(tasks.holdout(city(10, 100, 0), 0, missing=missing, gap_sites=30))
    assert sorted(split.scored.sum(axis=0)) == [0] * 7 + [missing] * 3


@pytest.mark.parametrize("task", ["new_sites", "forecast", "space_time"])
def test_gaps_thin_the_training_counts_of_the_other_tasks_and_are_not_scored(task):
    configs = configs_of([[f"task={task}"], [f"task={task}", "task.missing=50"]])
    plain, thinned = (next(call(x["task"], city(20, 100, 0), 0)) for x in configs)
    assert (plain.held == plain.scored).all()
    assert (thinned.scored == plain.scored).all()
    kept = thinned.train.observed.sum(axis=0)[plain.train.counted]
    assert sorted(kept / kept.max())[:6] == pytest.approx([0.5] * 5 + [1], abs=0.01)


def test_cross_validation_holds_each_site_out_once():
    assert (sum(split.scored for split in tasks.cross_validation(city(11, 20, 0), 0, 4)) == 1).all()


def test_forecasts_see_nothing_after_their_origin():
    splits = list(tasks.forecast(city(4, 100, 0), 0, horizon=14, origins=3, every=20))
    assert [split.train.observed.any(axis=1).sum() for split in splits] == [86, 66, 46]
    assert all(split.scored[-14:].all() and split.scored.sum() == 56 for split in splits)


def test_aadb_keeps_a_short_count_and_scores_the_whole_average():
    panel = city(8, 60, 0)
    split = next(tasks.aadb(panel, 0, days=7, folds=4))
    assert sorted(split.train.observed.sum(axis=0)) == [7, 7] + [60] * 6
    rows = score_split(split, np.tile(panel.counts[split.scored], (5, 1)))
    np.testing.assert_allclose(rows["median"], panel.counts[:, split.held.any(axis=0)].mean(axis=0))
    assert metrics(rows)["mape"] == pytest.approx(0)


def with_colocated():
    """Twenty sites in pairs that lie 110 m apart."""
    panel, k = city(20, 500, 0), np.arange(20)
    sites = pd.DataFrame(
        {"longitude": 0.1 * (k // 2), "latitude": 0.001 * (k % 2)}, panel.sites.index
    )
    return replace(panel, sites=sites)


@pytest.mark.parametrize(
    "splits",
    [
        lambda panel: tasks.rotating(panel, 1, 365, 14, 7),
        lambda panel: tasks.cross_validation(panel, 0, 3),
        lambda panel: tasks.holdout(panel, 0, new_sites=25),
        lambda panel: tasks.holdout(panel, 0, missing=30, gap_sites=25),
        lambda panel: tasks.aadb(panel, 0, 7, 3),
        lambda panel: questions.impact(panel, 0, 90, 3),
        lambda panel: questions.trend(panel, 0),
    ],
)
def test_colocated_sites_are_held_out_together(splits):
    for split in splits(with_colocated()):
        assert split.held.any()
        np.testing.assert_array_equal(split.held[:, ::2], split.held[:, 1::2])


def test_five_seeds_give_each_site_of_a_steady_network_each_role_and_one_fit_scores_five_tasks():
    splits = [next(tasks.rotating(with_colocated(), seed, 365, 14, 7)) for seed in range(5)]
    days = np.array([split.train.observed.sum(axis=0) for split in splits])
    assert (np.sort(days, axis=0)[:2].T == [0, 7]).all()
    assert len({split.panel.times[-1] for split in splits}) == 5
    rows = score_split(splits[0], np.tile(splits[0].panel.counts[splits[0].scored], (3, 1)))
    sites = {"aadb": 4, "forecast": 12, "imputed": 12, "interpolated": 4, "space-time": 4}
    assert rows.groupby("kind")["site"].nunique().to_dict() == sites
    assert rows["crps"].max() == pytest.approx(0, abs=1e-9)


def test_an_average_of_a_few_months_is_not_scored_as_an_aadb():
    panel = city(20, 400, 0)
    counts = panel.counts.copy()
    counts[:100, ::2] = np.nan
    split = next(tasks.rotating(replace(panel, counts=counts), 0, 365, 14, 7))
    brief = np.flatnonzero(split.train.observed.sum(axis=0) == 7)
    assert set(brief % 2) == {0, 1}
    assert np.flatnonzero(split.averaged.any(axis=0)).tolist() == brief[brief % 2 == 1].tolist()
    assert not split.scored[:, brief[brief % 2 == 0]].any()


def test_a_trend_is_scored_against_the_change_in_all_the_counts():
    panel = city(8, 400, 0)  # to 3 April 2024
    split = next(questions.trend(panel, 0))
    rows = score_split(split, np.tile(panel.counts[split.scored], (3, 1)))
    change = 100 * (panel.counts[366:].sum() / panel.counts[:34].sum() - 1)
    assert rows.loc[0, ["truth", "median"]].tolist() == pytest.approx([change] * 2)


def test_the_pooled_ratio_is_paired_and_weighs_cities_alike(rng):
    sizes = {"paris": 5, "zurich": 50}
    base = pd.concat(
        pd.DataFrame(
            {"data": name, "task": "any", "site": range(n), "crps": rng.lognormal(0, 2, n)}
        )
        for name, n in sizes.items()
    ).assign(kind="imputed", seed=0, cells=10, inside95=9, name="local_factoring")
    ours = base.assign(
        name="factor", crps=base["crps"] * base["data"].map({"paris": 0.5, "zurich": 0.98})
    )
    noisy = base.assign(name="glm", crps=base["crps"] * rng.lognormal(0, 1, 55))
    table = ratios(pd.concat([base, ours, noisy])).set_index("name")
    assert table.loc["factor", ["ratio", "low", "high", "coverage"]].tolist() == pytest.approx(
        [0.7, 0.7, 0.7, 0.9]
    )
    assert 1.1 * table.loc["glm", "low"] < table.loc["glm", "ratio"] < table.loc["glm", "high"]


def test_a_site_s_sums_count_the_misses_above_the_interval():
    rows = score_values(np.tile(np.arange(101.0)[:, None], 4), np.array([1, 50, 99, 120]))
    sums = sums_by_site(rows.assign(kind="forecast", site="a")).iloc[0]
    assert sums[["cells", "inside95", "above95"]].tolist() == [4, 1, 2]


def test_own_files_need_only_counts_and_sites_and_lose_their_outages(tmp_path):
    days = pd.date_range("2024-01-01", periods=30)
    counts = pd.DataFrame({"site": np.repeat(["a", "b"], 30), "time": [*days, *days]})
    counts.assign(count=np.arange(100, 160)).to_csv(tmp_path / "counts.csv", index=False)
    (tmp_path / "sites.csv").write_text("site,longitude,latitude\na,8.54,47.37\nb,8.55,47.38\n")
    entry = {"name": "mine", "_target_": "experiments.data.files"}
    entry |= {name: str(tmp_path / f"{name}.csv") for name in ("counts", "sites")}
    assert load(entry)[0].counts.shape == (30, 2)
    assert is_raw(entry)
    assert not is_raw(entry | {"raw": False})
    assert not is_raw({"_target_": "experiments.data.named"})


def test_the_crps_is_that_of_properscoring(rng):
    draws, truth = rng.poisson(5, (30, 200)), rng.poisson(6, 200)
    expected = crps_ensemble(truth, draws.T)
    np.testing.assert_allclose(score_values(draws, truth)["crps"], expected)


def test_five_seeds_hold_out_every_site_once_although_sites_come_and_go():
    panel = city(20, 700, seed=0)
    panel.counts[:500, :3] = panel.counts[200:, 3:6] = np.nan
    new = []
    for seed in range(5):
        split = next(tasks.rotating(panel, seed, 365, 14, 7))
        new += list(split.panel.sites.index[split.held.all(axis=0)])
    assert len(new) == len(set(new))
    assert set(new) >= set(panel.sites.index[6:])


def test_origins_do_not_overlap_and_see_nothing_later():
    splits = list(origins(city(4, 400, seed=0), 0, 12, 365, 14))
    forecast = [day for x in splits for day in x.panel.times[x.scored.any(axis=1)]]
    assert len(set(forecast)) == len(forecast) == 12 * 14
    for split in splits:
        assert split.train.times[split.train.observed.any(axis=1)].max() < pd.Timestamp(split.unit)


@pytest.mark.parametrize(
    ("given", "days"), [("0.9", 180), ("1", 2), ("50", 100), ("50%", 100), ("0.5%", 1)]
)
def test_a_share_is_read_from_the_command_line_and_printed(given, days, capsys):
    with initialize_config_module("conf", version_base="1.3"):
        missing = compose("config", [f"task.missing={given}"]).task.missing
    split = next(tasks.holdout(city(10, 200, 0), 0, missing, gap_sites="30%", new_sites=0.1))
    assert sorted(split.scored.sum(axis=0)) == [0] * 6 + [days] * 3 + [200]
    assert capsys.readouterr().out.splitlines() == [
        f"task.missing={given} is read as {days / 2:g}% of the counts at each site with gaps.",
        "task.gap_sites=30% is read as 30% of the sites.",
        "task.new_sites=0.1 is read as 10% of the sites.",
    ]


@pytest.mark.parametrize("value", [-1, 101, "150%", "half", "50%%", "nan", None, True, [50]])
def test_what_is_no_share_is_refused(value):
    with pytest.raises(InputError, match=r"task\.missing is .* from 0 to 100"):
        share_of("missing", value, "the counts")


@pytest.mark.parametrize("missing", [60, 0.6, "60%"])
def test_the_papers_split_takes_a_share_in_each_form(missing, monkeypatch):
    def first_days(panel, percent):
        return panel.observed & (np.arange(100) < percent)[:, None]

    monkeypatch.setattr(authors, "paper_split", first_days)
    assert next(tasks.paper(city(4, 100, 0), 0, missing)).scored.sum() == 4 * 60


def test_five_seeds_end_on_five_days_in_an_archive_of_any_length():
    for span in range(5, 400):
        for first, seeds in ((21, range(5)), (0, range(5)), (21, range(5, 10))):
            assert len({days_cut_off(seed, first, span) for seed in seeds} & {*range(span)}) == 5
    assert [days_cut_off(seed, 21, 364) for seed in range(6)] == [21, 112, 203, 294, 66, 112]


@pytest.mark.parametrize(
    ("days", "task", "settings"),
    [(730, tasks.rotating, (365, 14, 7)), (546, questions.impact, (90, 3))],
)
def test_no_task_ends_on_one_day_for_two_of_five_seeds(days, task, settings):
    panel = city(10, days, 0)
    assert len({next(task(panel, seed, *settings)).panel.times[-1] for seed in range(5)}) == 5


def test_with_four_places_each_is_new_in_turn_and_two_are_refused():
    panel = with_colocated().subset(sites=slice(8))
    new = [next(tasks.rotating(panel, seed, 365, 14, 7)).held.all(axis=0) for seed in range(4)]
    assert (sum(new) == 1).all()
    with pytest.raises(InputError, match="three places"):
        next(tasks.rotating(panel.subset(sites=slice(4)), 0, 365, 14, 7))


def studied(task):
    """The metrics and the sites' rows of a study, as a page is given them."""
    model = Own(chains=1, warmup=10, draws=10)
    rows = pd.concat(run_split(model, study, 0, raw=True) for study in task)
    sites = sums_by_site(rows).assign(data="town", task="any", seed=0, inside95=np.nan)
    return metrics_by_kind(rows), sites


def test_the_study_of_wrong_counters_finds_spells_in_a_sound_city():
    panel = city(12, 560, 0)
    with pytest.raises(Unsupported, match="own models"):
        run_split(DayOfYear(), next(wrong_counters(panel, 0, 1, 1, 1)), 0, raw=True)
    found, sites = studied(wrong_counters(panel, 0, rounds=4, halves=20, counters=1))
    assert found["spell/found"] >= 0.75
    assert found["most_moved"] < found["change_half_width"]
    assert f"| town | 24 | {found['marked']:#.3g} | 4 |" in STUDIES["counters"].text(None, sites)


def test_the_study_of_marks_plants_faults_and_counts_the_wrong_ones_that_are_published():
    found, sites = studied(marks(city(12, 670, 0), 0, faults=2, share=0.25))
    assert found["sound/published"] >= 0.75 and found["sound/wrong"] == 0
    assert found["dead but for three days/withheld"] == 1
    assert set(sites["kind"]) - {"expanded week"} == {"sound", *list(FAULTS)[:3]}
    text = STUDIES["marks"].text(None, sites)
    assert "| town | 24 |" in text
    assert f"| 21 | {found['sound/published']:#.3g} |" in text


def test_the_study_of_marks_moves_a_year_that_straddles_two():
    panel = city(4, 560, 0).subset(times=slice(184, 549))  # September to August
    times = next(marks(panel, 0, faults=1, share=0.25)).train.times
    assert times[0].day_of_year <= 7 and (times.day_of_week == panel.times.day_of_week).all()


def test_the_study_of_short_counts_scores_left_out_sites_and_pools_their_errors():
    panel = hourly_city(8, 56, 0)[0]
    fitted = [set(study.train.sites.index) for study in expansion(panel, 0, 2, 2)]
    assert fitted[0] ^ fitted[1] == set(panel.sites.index)
    found, sites = studied(expansion(panel, 0, folds=2, windows=2))
    assert found["a week/log_error_expand"] < found["2 hours/log_error_expand"]
    ratio = found["a week/log_error_expand"] / found["a week/log_error_median_factor"]
    assert f"| a week | town | 8 | 16 | {ratio:.2f} (" in STUDIES["short-counts"].text(None, sites)


def test_the_streets_page_names_the_places_that_have_no_runs():
    errors = {"interpolate": 3.0, "random_forest": 4.0}
    labels = {"data": "philadelphia", "task": "cross_validation", "seed": 0, "cells": 1}
    rows = pd.DataFrame({"model": list(errors), "mae": list(errors.values()), **labels})
    rows = rows.assign(data_name=rows["data"])
    sites = rows.assign(name=rows["model"], error=rows["mae"], site="A", kind="new", inside95=1)
    text = STUDIES["streets"].text(rows, sites)
    assert "no runs:** `toronto_streets`, `cambridgeshire`, `us_sites`." in text
    assert "| Philadelphia | Random forest | 1 | 4.00 | 0.75 |" in text


@pytest.mark.parametrize("module", [baselines.method, experiments.tasks.split])
def test_the_examples_in_the_public_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > 0
    assert failed == 0


def test_a_simple_run_imports_no_heavy_library():
    tasks = ", ".join(
        f"experiments.tasks.{x}" for x in ("holdouts", "questions", "origins", "rules")
    )
    code = f"import sys, baselines.day_of_year, {tasks}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"numba", "sklearn", "matplotlib", "scipy.stats", "pooch", "holidays", "arviz_stats"}
    assert not heavy & set(loaded)


def test_unmarked_holidays_are_in_neither_the_covariates_nor_the_calendar():
    panel = with_holidays(stdglm.load_dataset("auckland"), "NZ-AUK")
    for known in (True, False):
        (split,) = questions.holidays(panel, 0, origins=1, known=known)
        assert ("holiday" in split.train.covariate_names) == known
        assert bool(split.train.calendar.holidays) == known
