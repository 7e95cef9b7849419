"""Which runs may be compared: those with the same data, task, task settings and seed."""

import json
from typing import Any

import pandas as pd

from experiments.reporting.pooled import CITIES, REFERENCE
from experiments.reporting.runs import Runs
from experiments.reporting.titles import title
from experiments.running.configs import digest
from stdglm.phrases import plural

_SEEDS = {"rotating": [0, 1, 2, 3, 4], "origins": [0]}  # others are for tuning


def _split(run: Any) -> str:
    """Labels are not enough, since a file or a task's defaults may have been edited."""
    settings = {
        key: value
        for key, value in json.loads(run.config).items()
        if key.startswith("task.") and key not in ("task._target_", "task.version")
        if value != "None"
    }
    versions = json.loads(run.versions) if pd.notna(run.versions) else {}
    rules = [versions.get("task"), versions.get("scores")]
    return digest(run.data, run.data_hash, run.task, settings, rules, run.seed)


def with_splits(rows: pd.DataFrame) -> pd.DataFrame:
    """With each run's `split` and `name`. A method's rarer budgets are named apart from it."""
    usual = rows.groupby(["task", "model"])["budget"].transform(lambda x: x.mode()[0])
    names = [
        model if budget == commonest else f"{model} budget={budget}"
        for model, budget, commonest in zip(rows["model"], rows["budget"], usual)
    ]
    facts = rows.reindex(columns=["data", "data_hash", "task", "config", "versions", "seed"])
    return rows.assign(name=names, split=[_split(run) for run in facts.itertuples()])


def ranked_runs(runs: Runs) -> pd.DataFrame:
    rows = runs.at_every_budget
    listed = [seed in _SEEDS.get(task, []) for task, seed in zip(rows["task"], rows["seed"])]
    return with_splits(rows.loc[listed].query("data in @CITIES", local_dict={"CITIES": CITIES}))


def on_shared_splits(scores: pd.DataFrame, reference: str = REFERENCE) -> list[pd.DataFrame]:
    """Parts of one task's scores, in each of which all the methods have the same splits.

    The splits that a method shares with the reference give a part, which every method that ran on
    them joins. So a method with few splits takes none from the others. The splits that all share
    give a part too. The parts with the most splits come first.
    """
    scores = scores[scores["split"].isin(scores.loc[scores["name"] == reference, "split"])]
    ran = {name: frozenset(own) for name, own in scores.groupby("name")["split"]}
    wanted = {splits for name, splits in ran.items() if name != reference or len(ran) == 1}
    if ran and (common := frozenset.intersection(*ran.values())):
        wanted.add(common)
    parts = []
    for splits in sorted(wanted, key=lambda x: (-len(x), sorted(x))):
        names = [name for name in ran if splits <= ran[name]]
        parts.append(scores[scores["name"].isin(names) & scores["split"].isin(splits)])
    return parts


def extent(part: pd.DataFrame) -> str:
    """How many splits these scores have, or how many origins."""
    if part["task"].iloc[0].partition(" ")[0] == "origins":
        return plural(len(part[["data", "site"]].drop_duplicates()), "origin")
    return plural(part["split"].nunique(), "split")


def caption(part: pd.DataFrame) -> str:
    seeds = part.groupby("data")["seed"].agg(lambda x: ",".join(map(str, sorted(set(x)))))
    places = [
        f"`seed={listed}` in {', '.join(map(title, sets.index))}"
        for listed, sets in seeds.groupby(seeds)
    ]
    return f"**On {extent(part)}**, which these methods share: {'; '.join(places)}."


def not_ranked(
    rows: pd.DataFrame, scores: pd.DataFrame, reference: str = REFERENCE
) -> list[str | pd.DataFrame]:
    """A table of the runs that `on_shared_splits` leaves out, with the reasons."""
    why = pd.Series(None, rows.index, object)
    alone = ~rows["split"].isin(scores.loc[scores["name"] == reference, "split"])
    why[alone] = (
        f"{title(reference)} has no run with the same data, task, task settings and seed. "
        f"Run model={reference} there."
    )
    why[~rows.index.isin(scores["row"])] = (
        "Neither the store nor sites.csv has its scores by site, for its own kinds of prediction."
    )
    why = rows["unsupported"].astype(object).combine_first(why).rename("Why")
    runs = rows.groupby(["name", "task", why]).size().rename("Runs").reset_index()
    return ["## Not ranked", runs.rename(columns={"name": "Method"})] if len(runs) else []
