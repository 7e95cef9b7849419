"""The ranking in six cities, and any other runs."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.reporting.markdown import figure, page, with_error
from experiments.reporting.pooled import (
    CITIES,
    KINDS,
    OURS,
    REFERENCE,
    UNSEEN,
    in_order,
    ranked_runs,
    ratios,
    site_scores,
)
from experiments.reporting.questions import QUESTIONS
from experiments.reporting.runs import Runs

_FORECASTS = "The figure shows the forecasts of seed 0 at the first four counters by name."
_OTHERS = (
    "These are no part of the ranking. Any standard error (±) is over seeds where there are "
    "several, and else over sites. Simulated counts span many orders of magnitude, so they are "
    "scored on log(1 + count)."
)


def _error(seeds: pd.DataFrame, metric: str) -> float:
    if len(seeds) > 1:
        return seeds[metric].sem()
    return seeds.reindex(columns=[f"{metric}_se"]).iloc[0, 0]


def _ranked(rows: pd.DataFrame) -> pd.DataFrame:
    entries = []
    for model, seeds in sorted(rows.groupby("model"), key=lambda item: item[1]["crps"].mean()):
        means = seeds.mean(numeric_only=True).dropna()
        entry: dict[str, Any] = {"model": model}
        if seeds["data"].iloc[0].startswith("synthetic"):
            entry["CRPS of log counts"] = means.get("log_crps")
        else:
            entry |= {m.upper(): with_error(means[m], _error(seeds, m)) for m in ("crps", "mae")}
            entry |= {
                f"CRPS, {x.lower()}": means[f"{k}/crps"]
                for k, x in KINDS.items()
                if f"{k}/crps" in means
            }
            entry |= {"MAPE": means["mape"]} if "mape" in means else {}
        entry |= {
            "95% coverage": means["coverage95"],
            "passes its verdict": bool(means["trusted"] == 1) if "trusted" in means else None,
            "R-hat": seeds.get("max_r_hat", pd.Series(np.nan)).max(),
        }
        cores = seeds["hardware"].iloc[0].rpartition(", ")[2]
        entries.append(
            entry
            | {
                "seeds": len(seeds),
                "budget": seeds["budget"].iloc[0],
                "seconds": means["seconds"],
                "on": cores,
            }
        )
    return pd.DataFrame(entries)


def _sections(rows: pd.DataFrame) -> list[str | pd.DataFrame]:
    blocks: list[str | pd.DataFrame] = []
    for (data, task), part in rows.groupby(["data", "task"]):
        scored = part.dropna(subset="crps") if "crps" in part else part[:0]
        refusals = [
            f"`{row.model}` cannot do this: {row.unsupported}"
            for row in part.dropna(subset="unsupported").itertuples()
        ]
        if len(scored) or refusals:
            blocks += [f"### {data}: {task}".replace("<", r"\<"), _ranked(scored), *refusals]
    return blocks


def _with_interval(row: Any) -> str:
    ends = f" ({row.low:.2f}–{row.high:.2f})" if row.low != row.high else ""
    return f"{row.ratio:.2f}{ends}"


def _by_task(table: pd.DataFrame, coverage: bool = True, intervals: bool = True) -> pd.DataFrame:
    cells = [
        (_with_interval(row) if intervals else f"{row.ratio:.2f}")
        + f", {row.coverage:.0%}" * coverage
        for row in table.itertuples()
    ]
    wide = table.assign(cell=cells).pivot(index="name", columns="kind", values="cell")
    wide = wide.reindex(index=in_order(table), columns=list(KINDS)).rename(columns=KINDS)
    return wide.rename_axis("Method").reset_index()


def _with_costs(table: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    runs = runs.reindex(
        columns=["name", "processor_seconds", "sampling_seconds", "trusted", "max_r_hat"]
    )
    # A resumed run's clock covers its last start only, but its chains know their whole time.
    seconds = runs[["processor_seconds", "sampling_seconds"]].max(axis=1)
    by_method = runs.assign(seconds=seconds).groupby("name")
    judged, passed = by_method["trusted"].count(), by_method["trusted"].sum()
    failed = (judged - passed).map("{:.0f}".format) + " of " + judged.astype("str")
    costs = {
        "Fits": by_method.size(),
        "Seconds": by_method["seconds"].mean(),
        "Fits that fail their verdict": failed[judged > 0],
        "Worst R-hat": by_method["max_r_hat"].max(),
    }
    return table.join(pd.DataFrame(costs), on="Method")


def _against_the_strongest(scores: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for kind, title in KINDS.items():
        own = scores[scores["kind"] == kind]
        peers = ratios(own).query("name != @OURS").sort_values("ratio")["name"].tolist()
        if not peers or OURS not in set(own["name"]):
            continue
        ours = {
            peer: ratios(own[own["name"].isin([OURS, peer])], over=peer).set_index("name").loc[OURS]
            for peer in peers
        }
        unbeaten = [peer for peer, row in ours.items() if round(row.high, 2) >= 1]
        best = {
            city: ratios(x).sort_values("ratio")["name"].iloc[0] for city, x in own.groupby("data")
        }
        lost = [f"{city} ({name})" for city, name in best.items() if name != OURS]
        lists = [", ".join(names) or "none" for names in (unbeaten, lost)]
        rows.append((title, peers[0], _with_interval(ours[peers[0]]), *lists))
    columns = [
        "Task",
        "Strongest peer",
        "CRPS of factor over that peer's",
        "Peers that it does not clearly beat",
        "Cities where another method is best",
    ]
    return pd.DataFrame(rows, columns=columns)


def _ranking(runs: Runs, sites: pd.DataFrame) -> list[str | pd.DataFrame]:
    scores, rows = site_scores(runs, sites), ranked_runs(runs)
    if (pooled := ratios(scores)).empty:
        return ["The six cities have not been run yet. `make leaderboard` runs them."]
    unseen = ratios(scores[scores["data"].isin(UNSEEN)])
    blocks: list[str | pd.DataFrame] = [
        f"Each cell gives a method's CRPS over that of `{REFERENCE}`, so lower is better. In "
        "brackets is its 95% interval, and last is the coverage of the method's own 95% intervals. "
        "Seconds are the processor's, for one fit and its predictions. `factor` is this "
        "project's own model. [The benchmark](../docs/benchmark.md#the-ranking) gives the rules "
        "and their limits.",
        _with_costs(_by_task(pooled), rows),
        "A fit's verdict is its own check of its chains, and [the checks differ]"
        "(../docs/models.md#when-a-fit-stops). Dense and sparse fail if any R-hat is above 1.01 or "
        "any ESS is below 400. The factor model fails only if most of its answers are unstable, "
        "which is far easier to pass. Compare them by their R-hat.",
        "![Each method's CRPS relative to the reference, by task](figures/leaderboard.png)",
        "## Where the factor model loses",
        "A peer is clearly beaten if the paired 95% interval of the ratio ends at 0.99 or lower.",
        _against_the_strongest(scores),
        "## The interval score",
        "This is the width of the 95% interval plus 40 times any miss, again over the reference's.",
        _by_task(ratios(scores, "interval_score"), coverage=False),
        figure(
            "calibration",
            "The figure shows how often each method's intervals of four widths hold the truth.",
        ),
        "## The data sets that were not used for tuning",
        f"These are {', '.join(f'`{city}`' for city in UNSEEN)}. They were "
        "[not wholly unseen](../docs/benchmark.md#which-data-shaped-the-models).",
        _by_task(unseen) if len(unseen) else unseen,
    ]
    for city, part in scores.groupby("data"):
        if len(own := ratios(part)):
            sizes = part[part["name"] == REFERENCE].groupby("kind")["site"].nunique()
            shown = ", ".join(f"{name.lower()} {sizes.get(k, 0)}" for k, name in KINDS.items())
            blocks += [
                f"## {city}",
                "The methods were tuned on this city. " * (city not in UNSEEN)
                + f"The numbers of sites that are scored are: {shown.replace('aadb', 'AADB')}.",
                _with_costs(_by_task(own, intervals=False), rows[rows["data"] == city]),
                *[figure("forecasts", _FORECASTS)] * (city == "montreal_2015_2020"),
            ]
    return blocks


def leaderboard(runs: Runs, sites: pd.DataFrame) -> str:
    others = runs.where(
        data="(?!.*validation|synthetic_scaling|us_sites).*", model="(?!.*sampler=paper).*"
    )
    asked = others["task"].astype("str").str.fullmatch(QUESTIONS)
    own_page = others["task"].astype("str").str.match("paper missing")
    own_page &= others["data"].astype("str").str.match("montreal(_no_site.*)?$")
    in_cities = others["data"].isin(CITIES) & (others["task"] == "rotating")
    others = others[~(asked | own_page | in_cities)]
    sections = _sections(others)
    runs.take_used()
    runs.use(others)
    return page(
        "Leaderboard",
        *_ranking(runs, sites),
        *["## Other runs", _OTHERS] * bool(sections),
        *sections,
        footer="Made by `make leaderboard`, through [runs.csv](runs.csv), which gives each run's "
        "command, seed, commit and hardware, and [sites.csv](sites.csv), which has each "
        "site's scores.",
    )
