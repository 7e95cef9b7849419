"""The ranking, on small made-up runs."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments.reporting import titles
from experiments.reporting.chosen_sets import ranking
from experiments.reporting.leaderboard import leaderboard
from experiments.reporting.markdown import page
from experiments.reporting.pooled import ratios
from experiments.reporting.ranking_figures import ranking_figures
from experiments.reporting.runs import Runs
from experiments.reporting.site_scores import with_labels
from experiments.reporting.splits import ranked_runs
from experiments.running.configs import configs_of
from stdglm.errors import InputError
from tests.conftest import ROOT

CITIES = ("paris", "zurich")


def ran(model, crps, seeds=range(5), cities=CITIES, task="rotating", **columns):
    """A run for each city and seed. Its CRPS is `crps`, or that function of the two."""
    return [
        {"data": city, "task": task, "model": model, "seed": seed, "budget": "cpu"}
        | {"crps": crps(city, seed) if callable(crps) else crps, "cells": 40, "started": 0}
        | {"config": '{"task.days": "365"}', "data_hash": city, "unsupported": None}
        | {"processor_seconds": 8.0, "command": "stdglm-bench"}
        | columns
        for city in cities
        for seed in seeds
    ]


def tables(*groups):
    """As runs.csv and sites.csv. Each run has four sites, or four origins."""
    rows = pd.DataFrame([run for group in groups for run in group])
    rows["run_id"] = [f"r{k:09}" for k in rows.index]
    sites = pd.DataFrame(
        {"run_id": run.run_id, "kind": kind, "site": site, "crps": run.crps}
        for run in rows.dropna(subset="cells").itertuples()
        for kind in (["forecast"] if run.task == "origins" else ["imputed", "forecast"])
        for site in "abcd"
    )
    return rows, sites.assign(cells=10, inside95=7, above95=1, interval_score=sites["crps"])


def scored(*groups):
    rows, sites = tables(*groups)
    ranked = ranked_runs(Runs(rows))
    return ranked, with_labels(sites, ranked)


def board(*groups):
    rows, scores = scored(*groups)
    return leaderboard(rows, scores, rows[:0]).text


def section(text, heading):
    return text.split(f"# {heading}\n")[1].partition("\n#")[0]


@pytest.fixture
def rank(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    monkeypatch.setattr("experiments.running.ledger.why_stale", lambda rows: [""] * len(rows))

    def rank(*groups, task="rotating"):
        for name, frame in zip(("runs.csv", "sites.csv"), tables(*groups)):
            frame.to_csv(name, index=False)
        return ranking(tmp_path, list(CITIES), task, "local_factoring")

    return rank


REFERENCE = ran("local_factoring", 1)
FACTOR = ran("factor", lambda city, seed: 0.5 if seed == 0 else 1)


def test_one_seed_is_ranked_against_that_seed_alone_and_changes_no_other_table(rank):
    published = (REFERENCE, FACTOR, ran("dense", 2, [0, 1]))
    before = rank(*published).split("**On ")
    five, two, one = rank(*published, ran("mine", 0.7, [0])).split("**On ")[1:]
    assert five == before[1]
    assert before[2].startswith(two)
    for text, splits, ours in ((five, 10, "0.90"), (two, 4, "0.75"), (one, 2, "0.50")):
        assert text.startswith(f"{splits} splits")
        assert f"| factor | {ours}," in text
    assert re.findall(r"^\| (\w+) \| \d", one, re.M) == [
        "factor",
        "mine",
        "local_factoring",
        "dense",
    ]
    assert "| Method | Gaps | Forecasts | Name | Budget |" in one


def test_methods_whose_seeds_overlap_meet_on_those(rank):
    last = rank(REFERENCE, ran("a", 2, [0, 1]), ran("b", 3, [1, 2])).split("**On ")[-1]
    assert "`seed=1` in Paris, Zurich" in last
    assert "| a | 2.00" in last
    assert "| b | 3.00" in last


@pytest.mark.parametrize(
    "other",
    [
        {"data_hash": "edited"},
        {"config": '{"task.days": "100"}'},
        {"versions": '{"task": 2}'},
        {"seeds": [7]},
    ],
)
def test_a_run_on_another_split_is_not_ranked_and_says_why(rank, other):
    ranked, left_out = rank(REFERENCE, FACTOR, ran("mine", 0.1, **other)).split("## Not ranked")
    assert "mine" not in ranked
    assert "| mine | rotating | Local factoring has no run with the same data" in left_out


def test_a_task_without_runs_is_refused(rank):
    with pytest.raises(InputError, match="no run of local_factoring with task=origins on 'paris'"):
        rank(REFERENCE, task="origins")


def test_no_other_task_or_setting_is_pulled_in(rank):
    others = [
        ran(model, 1, [0], task=task)
        for model in ("local_factoring", "prophet")
        for task in ("origins", "rotating days=100")
    ]
    hint = "Other settings have rankings of their own: --task 'rotating days=100'.\n\n"
    before, after = rank(REFERENCE, FACTOR, *others).split(hint)
    assert before + after == rank(REFERENCE, FACTOR)
    shares = [
        ran(model, crps, [0], task=f"imputation missing={share}")
        for model, share, crps in [
            ("local_factoring", 50, 1),
            ("local_factoring", 80, 1),
            ("a", 50, 2),
            ("a", 80, 4),
        ]
    ]
    text = rank(*shares, task="imputation")
    assert "| a | 2.00" in section(text, "imputation missing=50")
    assert "| a | 4.00" in section(text, "imputation missing=80")


def test_a_run_at_another_budget_neither_hides_a_method_s_others_nor_joins_them(rank):
    text = rank(REFERENCE, FACTOR, ran("factor", 0.1, [0], ["paris"], budget="paper"))
    five, one = text.split("**On ")[1:]
    assert five.startswith("10 splits")
    assert "| factor | 0.90" in five
    assert "| factor budget=paper | 0.10" in one


def test_a_user_s_method_is_on_the_leaderboard_or_is_told_why_not():
    refused = ran("picky", np.nan, [0], cells=np.nan, unsupported="It needs <hours>.")
    text = board(REFERENCE, FACTOR, ran("mine", 0.7, [3], ["paris"], budget="test"), refused)
    five, one = section(text, "Six cities together").split("**On ")[1:]
    assert "mine" not in five
    assert one.startswith("1 split**, which these methods share: `seed=3` in Paris.")
    assert "| mine | 0.70, 70% |" in one
    assert "| mine | test |" in section(text, "Budgets, costs and convergence")
    assert r"| picky | rotating | It needs \<hours\>. | 2 |" in section(text, "Not ranked")


def test_the_strongest_peer_may_be_a_slow_one_and_is_never_our_own_mean():
    dense = ran("dense", lambda city, seed: 0.5 if city == "paris" else 1, [0, 1])
    origins = {"local_factoring": 1, "factor": 0.9, "chronos": 0.75, "factor_chronos": 0.6}
    forecasts = [ran(model, crps, [0], task="origins") for model, crps in origins.items()]
    text = board(REFERENCE, FACTOR, dense, *forecasts)
    losses = section(text, "Where the factor model loses")
    assert re.search(
        r"\| Gaps \| Dense \| 1.06.* \| 4 splits \| Dense \| Paris \(Dense\) \|", losses
    )
    assert "| Forecasts | Chronos-2 | 1.20 | 8 origins | Chronos-2 |" in losses
    assert "| Forecasts of a split's last 14 days | Dense | 1.06 (" in losses
    assert "| Mean of ours and Chronos-2 | 0.60, 70% | 20.0% | 10.0% |" in section(
        text, "Forecasts"
    )
    against = section(text, "Against Chronos-2")
    assert "| Paris | 1.20 | 0.80 |\n| Zurich | 1.20 | 0.80 |\n| Pooled | 1.20 | 0.80 |" in against
    assert "training data may hold these cities" in against


def test_the_checks_cover_the_fits_of_the_forecasts():
    rotating = ran("factor", 1, trusted=1, max_r_hat=1.4)
    origins = ran("factor", 1, [0], task="origins", budget="short", trusted=0.75, max_r_hat=3.05)
    text = board(REFERENCE, rotating, origins, ran("local_factoring", 1, [0], task="origins"))
    assert "| Factor model | cpu | 8.00 | short | 2.00 | 2 of 18 | 3.050 |" in text


def test_the_last_days_intervals_take_a_split_as_one_observation(rng):
    crps = rng.lognormal(0, 0.3, 5)
    scores = scored(REFERENCE, ran("mine", lambda city, seed: crps[seed], cities=["paris"]))[1]
    mine = ratios(scores).query("name == 'mine'").set_index("kind")
    assert mine.loc["imputed", "low"] == pytest.approx(mine.loc["imputed", "high"])
    margin = stats.t.ppf(0.975, 4) * stats.sem(crps) / crps.mean()
    ends = crps.mean() * np.exp([-margin, margin])
    assert mine.loc["forecast", ["low", "high"]].tolist() == pytest.approx(ends)
    assert ratios(scores[scores["seed"] == 0]).query("kind == 'forecast'")["low"].isna().all()


def test_the_figure_labels_every_method_a_line_apart_on_the_shared_splits():
    close = [ran(f"method {k}", 1 + k / 1000, [0, 1]) for k in range(11)]
    axes = dict(ranking_figures(*scored(REFERENCE, FACTOR, *close)))["leaderboard"].axes[0]
    assert axes.get_title("left") == "Gaps (4 splits)"
    assert axes.get_xscale() == "log"
    assert len(axes.texts) == 13
    assert axes.texts[0].get_text() == "0.75  Factor model, 8.0 s"
    heights = [text.get_position()[1] for text in axes.texts]
    assert 0 <= heights[0] < heights[-1] <= 1
    assert np.diff(heights).min() > 0.07


def test_a_page_shows_titles_and_gives_each_config_once():
    labels = ["dense site_effect=True", "sparse mesh_nodes=112", "dense site_effect=True", "mine"]
    text = page("Title", pd.DataFrame({"model": labels, "data": "zurich"}), footer="")
    assert text.count("| Dense + site effect | Zurich |") == 2
    assert text.count("model=dense_site_effect") == 1
    assert "| Sparse (112 nodes) | model=sparse model.mesh_nodes=112 |" in text
    assert "| mine | Zurich |" in text


def test_a_title_s_config_runs_the_method_of_that_title():
    texts = "".join(path.read_text() for path in (ROOT / "conf/model").iterdir())
    names = sorted(set(re.findall(r"^name: (\w+)", texts, re.M)))
    labels = [*filter(titles.has_title, names), *titles._FILES]
    for label, config in zip(labels, configs_of([titles.overrides(x).split() for x in labels])):
        name, *options = label.split()
        assert config, label
        assert config["model"]["name"] == name
        assert set(options) <= {f"{key}={value}" for key, value in config["model"].items()}
    assert len(set(titles._METHODS.values())) == len(titles._METHODS)


def test_every_published_method_that_is_ranked_has_a_title():
    rows = ranked_runs(Runs(pd.read_csv(ROOT / "reports/runs.csv")))
    assert len(rows)
    assert all(map(titles.has_title, [*rows["model"], *rows["data"]]))
