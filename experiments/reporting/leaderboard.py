"""The ranking in six cities, and any other runs."""

import json
from typing import Any

import pandas as pd

from experiments.reporting.markdown import Page, figure, made_by, page
from experiments.reporting.other_runs import other_runs
from experiments.reporting.pooled import (
    KIND_TITLES,
    LAST_DAYS,
    OURS,
    REFERENCE,
    UNTUNED,
    ranking_table,
    ratios,
    with_interval,
)
from experiments.reporting.runs import name_in
from experiments.reporting.splits import caption, extent, not_ranked, on_shared_splits
from experiments.reporting.titles import title

Blocks = list[str | pd.DataFrame]
_NO_PEERS = (OURS, "factor_chronos")
_PRETRAINED = "chronos"
_EFFORT = ("chains", "warmup", "draws", "rank", "members", "epochs", "steps", "trees")


def with_last_days(scores: pd.DataFrame) -> pd.DataFrame:
    """The forecasts of `task=rotating` as a kind of their own, apart from the origins'."""
    last = (scores["task"] == "rotating") & (scores["kind"] == "forecast")
    return scores.assign(kind=scores["kind"].mask(last, LAST_DAYS))


def with_fits(rows: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """The runs behind these scores, with their numbers of fits: one, or one for each origin."""
    origins = scores[scores["task"] == "origins"].groupby("row")["site"].nunique()
    rows = rows[rows.index.isin(scores["row"])]
    return rows.assign(fits=origins.reindex(rows.index, fill_value=1))


def _ours_over(scores: pd.DataFrame) -> pd.DataFrame:
    """The ratios of our model to each other method, on all the splits that the two share."""
    theirs = ratios(scores, over=OURS).query("name != @OURS")
    return theirs.assign(ratio=1 / theirs["ratio"], low=1 / theirs["high"], high=1 / theirs["low"])


def _shared(scores: pd.DataFrame, name: str) -> str:
    ours = scores.loc[scores["name"] == OURS, "split"]
    shared = scores[(scores["name"] == name) & scores["split"].isin(ours)]
    return ", ".join(extent(own) for _, own in shared.groupby("task", sort=False))


def _against_the_strongest(scores: pd.DataFrame) -> pd.DataFrame:
    peers = [name for name in set(scores["name"]) if name_in(name) not in _NO_PEERS]
    scores, rows = scores[scores["name"].isin([OURS, *peers])], []
    for kind, heading in KIND_TITLES.items():
        own = scores[scores["kind"] == kind]
        if (ours := _ours_over(own).sort_values("ratio", ascending=False)).empty:
            continue
        strongest = next(ours.itertuples())
        unbeaten = ours.loc[~(ours["high"].round(2) < 1), "name"].map(title)
        lost = [
            f"{title(city)} ({title(row.name)})"
            for city, part in own.groupby("data")
            for row in _ours_over(part).nlargest(1, "ratio").itertuples()
            if row.ratio > 1
        ]
        rows.append(
            {
                "Task": heading,
                "Strongest peer": title(strongest.name),
                "Our CRPS over that peer's": with_interval(strongest),
                "Compared on": _shared(own, strongest.name),
                "Peers that we do not clearly beat": ", ".join(unbeaten) or "none",
                "Cities where a peer is best": ", ".join(lost) or "none",
            }
        )
    return pd.DataFrame(rows)


def _pairs(scores: pd.DataFrame) -> Blocks:
    if (ours := _ours_over(scores)).empty:
        return []
    table = ranking_table(ours, coverage=False)
    table["Compared on"] = [_shared(scores, name) for name in table["Method"]]
    return [
        "## Where the factor model loses",
        "Each peer is compared with the factor model on all the splits that the two share, so a "
        "slow peer on fewer. It is clearly beaten if the paired 95% interval of the ratio ends at "
        "0.99 or lower. The mean of the factor model and Chronos-2 is ranked, but is no peer.",
        _against_the_strongest(scores),
        "### Against each method",
        "Here each cell is the factor model's CRPS over the method's, so below 1 ours is better.",
        table,
    ]


def _rankings(scores: pd.DataFrame, task: str, score: str = "crps") -> Blocks:
    blocks: Blocks = []
    for part in on_shared_splits(scores[scores["task"] == task]):
        pooled = ratios(part, score)
        table = ranking_table(pooled, coverage=score == "crps")
        if task == "origins" and score == "crps":
            shares = pooled[pooled["kind"] == "forecast"].set_index("name")
            misses = {"below": 1 - shares["coverage"] - shares["above"], "above": shares["above"]}
            for side, share in misses.items():
                cells = share.abs().map("{:.1%}".format, na_action="ignore")
                table[f"Truth {side} the interval"] = table["Method"].map(cells)
        blocks += [caption(part), table]
    return blocks


def _both_tasks(scores: pd.DataFrame, score: str = "crps") -> Blocks:
    return _rankings(scores, "rotating", score) + _rankings(scores, "origins", score)


def _against_pretrained(scores: pd.DataFrame) -> Blocks:
    own = scores[(scores["task"] == "origins") & scores["name"].isin([*_NO_PEERS, _PRETRAINED])]
    parts: dict[Any, pd.DataFrame] = dict(list(own.groupby("data"))) | {"Pooled": own}
    cells = {
        (city, row.name): with_interval(row)
        for city, part in parts.items()
        for row in ratios(part, over=_PRETRAINED).query("name != @_PRETRAINED").itertuples()
    }
    if not cells:
        return []
    return [
        "### Against Chronos-2",
        "Each cell is a CRPS over that of Chronos-2, from the same origins. Chronos-2 is a "
        "pretrained model, which we did not tune. **Its training data may hold these cities**, "
        "whose counts are public, and that would favour it.",
        pd.Series(cells).unstack(sort=False).rename_axis("City").reset_index(),
    ]


def _budget(run: pd.Series) -> str:
    config = json.loads(run["config"])
    effort = [
        f"{x}={config[f'model.{x}']}" for x in _EFFORT if config.get(f"model.{x}", "None") != "None"
    ]
    return f"{run['budget']} ({', '.join(effort)})" if effort else run["budget"]


def _costs(fitted: pd.DataFrame) -> pd.DataFrame:
    """Of the runs of `with_fits`. The checks are over every fit, of whichever task."""
    figures = fitted.reindex(columns=["name", "fits", "processor_seconds", "trusted", "max_r_hat"])
    table = pd.DataFrame(index=sorted(set(fitted["name"]), key=title))
    for task, where in {"rotating": "a split", "origins": "an origin"}.items():
        if len(own := fitted[fitted["task"] == task]):
            sums = figures.loc[own.index].groupby("name").sum()
            first = own.drop_duplicates("name").set_index("name")
            table[f"Budget for {where}"] = first.apply(_budget, axis=1)
            table[f"Processor seconds for {where}"] = sums["processor_seconds"] / sums["fits"]
    judged = figures.dropna(subset="trusted")
    judged = judged.assign(failed=judged["fits"] * (1 - judged["trusted"])).groupby("name").sum()
    table["Fits that fail their own check"] = pd.Series(
        {row.Index: f"{row.failed:.0f} of {row.fits}" for row in judged.itertuples()}, dtype=object
    )
    table["Worst R-hat"] = figures.groupby("name")["max_r_hat"].max()
    return table.rename_axis("Method").reset_index()


def _ranking(scores: pd.DataFrame, rows: pd.DataFrame) -> Blocks:
    reference = scores[scores["name"] == REFERENCE]
    if reference.empty:
        return ["The six cities have not been run yet. `make leaderboard` runs them."]
    sizes = reference.query("kind != @LAST_DAYS").groupby(["data", "kind"])["site"].nunique()
    cities = [[f"### {title(x)}", *_both_tasks(own)] for x, own in scores.groupby("data")]
    return [
        "The factor model is this project's own. Dense, sparse, the Poisson GLM, BKTR and BayesNF "
        "are the paper's five methods. The score is the CRPS, so lower is better, and brackets "
        "hold 95% intervals. [The benchmark](../docs/benchmark.md#the-ranking) gives the rules and "
        "their limits. [Short counts](short-counts.md) and [uncounted streets](streets.md) have "
        "rankings of their own.",
        "![Each method's CRPS against its processor time, by task](figures/leaderboard.png)",
        "Each panel has the methods that ran in every city, on the splits that they all share.",
        *_pairs(scores),
        "## Six cities together",
        "Each cell gives a method's CRPS over that of local factoring, and last how often its own "
        "95% intervals held the truth. A dash marks a task that is not a method's own. A split is "
        "one city at one seed. All the methods in a table ran on the same splits, so compare "
        "within a table, and not across.",
        "The slow methods do not run from many origins, so their only forecasts are of each "
        "split's last 14 days. A split's sites share their weather, so that column's intervals "
        "take each split as one observation. They are wide, and one split a city gives none.",
        *_rankings(scores, "rotating"),
        "## Forecasts",
        "Each origin has a fit of its own, which forecasts 14 days. A calibrated 95% interval has "
        "2.5% of the truths on each side. A dash there marks runs that did not record the side.",
        *_rankings(scores, "origins"),
        *_against_pretrained(scores),
        "## Budgets, costs and convergence",
        "Seconds are means over a method's own fits. The last two columns cover all those fits, "
        "the forecasts' too. [The fits' own checks differ](../docs/models.md#when-a-fit-stops): "
        "dense and sparse fail if any R-hat is above 1.01 or any ESS is below 400, and the factor "
        "model only if most of its answers are unstable, which is far easier to pass.",
        _costs(with_fits(rows, scores)),
        "All draws have one bound, and some methods have [caps of their own]"
        "(../docs/benchmark.md#the-rules-of-the-ranking) as well. The factor model caps the "
        "standard deviation of its noise in gaps at 0.5 in log counts, and that of a site's added "
        "daily steps in forecasts at 0.35. Ridge regression stays within 1 of local factoring in "
        "log counts.",
        "## The interval score",
        "This is the width of the 95% interval plus 40 times any miss, over local factoring's.",
        *_both_tasks(scores, "interval_score"),
        figure(
            "calibration",
            "The figure shows how often each method's intervals of four widths hold the truth.",
        ),
        "## The three cities on which no setting was tuned",
        "They still [shaped some choices](../docs/benchmark.md#which-data-shaped-the-models).",
        *_both_tasks(scores[scores["data"].isin(UNTUNED)]),
        "## How many cases are scored",
        "The table counts the origins for forecasts, and the sites of all splits for other tasks.",
        sizes.unstack()
        .filter(KIND_TITLES)
        .astype("Int64")
        .rename(columns=KIND_TITLES)
        .reset_index(),
        "## Each city",
        *(block for blocks in cities for block in blocks),
    ]


def leaderboard(rows: pd.DataFrame, scores: pd.DataFrame, others: pd.DataFrame) -> Page:
    """`rows` are the ranked runs, `scores` their sites', and `others` the runs of no other page."""
    others = others.drop(rows.index, errors="ignore")
    text = page(
        "Leaderboard",
        *_ranking(with_last_days(scores), rows),
        *not_ranked(rows, scores),
        *other_runs(others),
        footer=made_by("leaderboard", sites=True),
    )
    return Page(text, pd.concat([rows, others]))
