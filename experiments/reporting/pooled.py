"""The one way in which the reports pool scores over data sets, and their one bootstrap.

A set's ratio is a method's summed score over the reference's, on the same cells. The pooled ratio
is the geometric mean of the sets' ratios. Its interval resamples the sites within each set, or the
origins of `task=origins`, and takes the same ones for both methods. That of the forecasts of
`task=rotating` comes from whole splits. A plain mean or share is pooled over all cases, whichever
set they are in.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from experiments.reporting.runs import name_in
from stdglm.arrays import Floats

REFERENCE, OURS = "local_factoring", "factor"
TASK_TITLES = {
    "imputed": "Gaps",
    "aadb": "AADB from a week",
    "interpolated": "New sites",
    "forecast": "Forecasts",
    "space-time": "Forecasts at new sites",
}
LAST_DAYS = "last days"  # the forecasts of `task=rotating`, where they stand beside the origins'
KIND_TITLES = TASK_TITLES | {LAST_DAYS: "Forecasts of a split's last 14 days"}
UNTUNED = ["baden_wuerttemberg", "paris", "toronto"]
CITIES = [*UNTUNED, "edinburgh", "montreal_2015_2020", "zurich"]
_RESAMPLES = 2000
ALL_SETS = "all, weighted by size"


@cache
def _weights(place: int, size: int) -> Floats:
    """Ones, and then how often each of a set's sites is in each resample."""
    drawn = np.random.default_rng(place).multinomial(size, np.full(size, 1 / size), _RESAMPLES)
    return np.vstack([np.ones(size), drawn])


def ratios(scores: pd.DataFrame, score: str = "crps", over: str = REFERENCE) -> pd.DataFrame:
    """By prediction task and method, on the splits that it shares with `over`: the ratio, its 95%
    interval, and the shares of the truths inside and above the method's own interval."""
    keys, rows = [x for x in ("data", "task", "seed", "split", "kind", "site") if x in scores], []
    paired = scores.merge(
        scores[scores["name"] == over][[*keys, score]], on=keys, suffixes=("", "_over")
    )
    pair = [score, f"{score}_over"]
    for (kind, name), part in paired.groupby(["kind", "name"]):
        cities, logs, shares = [city for _, city in part.groupby("data")], [], []
        for place, city in enumerate(cities):
            sums = city.groupby("site")[pair].sum().to_numpy()
            own, other = (_weights(place, len(sums)) @ sums).T
            logs.append(np.log(own / other))
            sides = city.reindex(columns=["inside95", "above95"]).to_numpy(float)
            shares.append(sides.sum(axis=0) / city["cells"].sum())
        ratio, *resampled = np.exp(np.mean(logs, axis=0))
        ends = np.quantile(resampled, [0.025, 0.975])
        if kind in ("forecast", LAST_DAYS) and name_in(part["task"].iloc[0]) == "rotating":
            margin = _margin_by_split([x.groupby("seed")[pair].sum().to_numpy() for x in cities])
            ends = ratio * np.exp([-margin, margin])
        rows.append((kind, name, ratio, *ends, *np.mean(shares, axis=0)))
    columns = ["kind", "name", "ratio", "low", "high", "coverage", "above"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[2:], float))


def _margin_by_split(cities: list[Floats]) -> float:
    """Half the 95% interval of the pooled log ratio, from each city's sums (splits, 2).

    A bootstrap of so few splits would be far too narrow, so this is Student's t on the delta
    method's variance. It is NaN if a city has only one split.
    """
    if min(map(len, cities)) < 2:
        return np.nan
    influences = [(sums / sums.sum(axis=0)) @ [1, -1] for sums in cities]
    variance = sum(len(x) * x.var(ddof=1) for x in influences) / len(cities) ** 2
    return float(stats.t.ppf(0.975, sum(len(x) - 1 for x in cities)) * np.sqrt(variance))


def means(
    rows: pd.DataFrame, keys: list[str], columns: list[str], size: str = "cells"
) -> pd.DataFrame:
    """For each set, and then for `ALL_SETS`. Each row weighs as much as its `size` in cases."""
    table = rows.reindex(columns=["data", *keys, size, *columns]).dropna(subset=size)
    table = pd.concat([table.sort_values("data"), table.assign(data=ALL_SETS)], ignore_index=True)
    weighted = table[columns].mul(table[size], axis=0).assign(size=table[size])
    sums = weighted.groupby([table[key] for key in (*keys, "data")], sort=False).sum(min_count=1)
    result = sums[columns].div(sums["size"], axis=0).assign(size=sums["size"].astype(int))
    return result[["size", *columns]].reset_index().sort_values(keys, kind="stable")


def in_order(table: pd.DataFrame) -> list[str]:
    """The methods with the most tasks first, and among those the one with the lowest ratios."""
    logs = np.log(table["ratio"]).groupby(table["name"]).agg(["size", "mean"])
    return list(logs.sort_values(["size", "mean"], ascending=[False, True]).index)


def with_interval(row: Any) -> str:
    ends = f" ({row.low:.2f}–{row.high:.2f})" if row.low < row.high else ""
    return f"{row.ratio:.2f}{ends}"


def ranking_table(table: pd.DataFrame, coverage: bool = True) -> pd.DataFrame:
    """`ratios` as text, with a row for each method and a column for each prediction task."""
    cells = [
        f"{with_interval(row)}, {row.coverage:.0%}" if coverage else with_interval(row)
        for row in table.itertuples()
    ]
    wide = table.assign(cell=cells).pivot(index="name", columns="kind", values="cell")
    tasks = [task for task in dict.fromkeys([*KIND_TITLES, *wide]) if task in wide]
    wide = wide.reindex(index=in_order(table), columns=tasks).rename(columns=KIND_TITLES)
    return wide.rename_axis("Method").reset_index()
