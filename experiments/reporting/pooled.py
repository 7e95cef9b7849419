"""Scores relative to one reference, pooled over data sets.

A set's ratio is a method's summed score over the reference's, on the same cells. The pooled ratio
is the geometric mean of the sets' ratios. Its interval resamples the sites within each set, or the
origins of `task=origins`, and takes the same ones for both methods.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from experiments.reporting.runs import Runs
from stdglm.arrays import Floats

REFERENCE, OURS = "local_factoring", "factor"
KINDS = {
    "imputed": "Gaps",
    "aadb": "AADB from a week",
    "interpolated": "New sites",
    "forecast": "Forecasts",
    "space-time": "Forecasts at new sites",
}
UNTUNED = ["baden_wuerttemberg", "paris", "toronto"]
CITIES = [*UNTUNED, "edinburgh", "montreal_2015_2020", "zurich"]
_SEEDS = [0, 1, 2, 3, 4]
_NAMES = {
    "dense site_effect=True": "dense + site effect",
    "sparse mesh_nodes=376": "sparse",
    "sparse mesh_nodes=376 site_effect=True": "sparse + site effect",
}
_RESAMPLES = 2000


def named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(name=rows["model"].replace(_NAMES))


def ranked_runs(runs: Runs) -> pd.DataFrame:
    """Other seeds and numbers of origins are for tuning."""
    rotated = runs.where(data=CITIES, task="rotating", seed=_SEEDS, budget="cpu")
    forecast = runs.where(data=CITIES, task="origins", seed=0, budget=["short", "cpu"])
    return named(pd.concat([rotated, forecast]))


def comparable(scores: pd.DataFrame, reference: str = REFERENCE) -> pd.DataFrame:
    """For each kind, only the methods that were scored wherever the reference was.

    Means over different data sets could not be ranked.
    """
    places = ["kind", "data"]
    scores = scores.merge(scores.loc[scores["name"] == reference, places].drop_duplicates())
    own = scores.groupby(["kind", "name"])["data"].transform("nunique")
    return scores[own == scores.groupby("kind")["data"].transform("nunique")]


def on_every_split(scores: pd.DataFrame) -> pd.DataFrame:
    """Forecasts from many origins, and the other kinds for the methods that ran at every seed."""
    rotated = scores[(scores["task"] == "rotating") & (scores["kind"] != "forecast")]
    whole = rotated.groupby(["data", "name"])["seed"].transform("nunique") == len(_SEEDS)
    return comparable(pd.concat([rotated[whole], scores[scores["task"] == "origins"]]))


def on_first_split(scores: pd.DataFrame) -> pd.DataFrame:
    return comparable(scores[(scores["task"] == "rotating") & (scores["seed"] == 0)])


@cache
def _weights(place: int, size: int) -> Floats:
    """Ones, and then how often each of a set's sites is in each resample."""
    drawn = np.random.default_rng(place).multinomial(size, np.full(size, 1 / size), _RESAMPLES)
    return np.vstack([np.ones(size), drawn])


def ratios(scores: pd.DataFrame, score: str = "crps", over: str = REFERENCE) -> pd.DataFrame:
    """One row a kind and a method: the ratio, its 95% interval, the coverage and the cities."""
    keys, rows = ["data", "task", "seed", "kind", "site"], []
    paired = scores.merge(
        scores[scores["name"] == over][[*keys, score]], on=keys, suffixes=("", "_over")
    )
    for (kind, name), part in paired.groupby(["kind", "name"]):
        logs, covered = [], []
        for place, (_, city) in enumerate(part.groupby("data")):
            sums = city.groupby("site")[[score, f"{score}_over"]].sum().to_numpy()
            own, other = (_weights(place, len(sums)) @ sums).T
            logs.append(np.log(own / other))
            covered.append(city["inside95"].sum() / city["cells"].sum())
        ratio, *resampled = np.exp(np.mean(logs, axis=0))
        ends = np.quantile(resampled, [0.025, 0.975])
        rows.append((kind, name, ratio, *ends, np.mean(covered), len(logs)))
    columns = ["kind", "name", "ratio", "low", "high", "coverage", "cities"]
    return pd.DataFrame(rows, columns=columns)


def in_order(table: pd.DataFrame) -> list[str]:
    """The methods with the most tasks first, and among those the one with the lowest ratios."""
    logs = np.log(table["ratio"]).groupby(table["name"]).agg(["size", "mean"])
    return list(logs.sort_values(["size", "mean"], ascending=[False, True]).index)


def with_interval(row: Any) -> str:
    ends = f" ({row.low:.2f}–{row.high:.2f})" if row.low != row.high else ""
    return f"{row.ratio:.2f}{ends}"


def by_kind(table: pd.DataFrame, coverage: bool = True) -> pd.DataFrame:
    """`ratios` as text, with a row for each method and a column for each kind."""
    cells = [
        f"{with_interval(row)}, {row.coverage:.0%}" if coverage else with_interval(row)
        for row in table.itertuples()
    ]
    wide = table.assign(cell=cells).pivot(index="name", columns="kind", values="cell")
    kinds = [kind for kind in dict.fromkeys([*KINDS, *wide]) if kind in wide]
    wide = wide.reindex(index=in_order(table), columns=kinds).rename(columns=KINDS)
    return wide.rename_axis("Method").reset_index()
