"""Scores of the rotating split, relative to one reference and pooled over cities.

A city's ratio is a method's summed score over the reference's, on the same cells. The pooled ratio
is the geometric mean of the cities' ratios. Its interval resamples the sites within each city, with
the same sites for both methods.
"""

import numpy as np
import pandas as pd

from experiments.reporting.runs import Runs

REFERENCE, OURS = "local_factoring", "factor"
KINDS = {
    "imputed": "Gaps",
    "aadb": "AADB from a week",
    "interpolated": "New sites",
    "forecast": "Forecasts",
    "space-time": "Space-time",
}
UNSEEN = ["baden_wuerttemberg", "paris", "toronto"]
CITIES = [*UNSEEN, "edinburgh", "montreal_2015_2020", "zurich"]
ID_LENGTH = 10  # of a run's id in sites.csv
_RESAMPLES = 2000


def ranked_runs(runs: Runs) -> pd.DataFrame:
    """Those of the ranking: seeds 0 and 1. Other seeds and settings are for tuning."""
    rows = runs.where(data="|".join(CITIES), task="rotating", seed="0|1", budget="cpu")
    names = rows["model"].astype("str").str.replace(" mesh_nodes=376", "")
    return rows.assign(name=names.str.replace(" site_effect=True", " + site effect"))


def site_scores(runs: Runs, sites: pd.DataFrame) -> pd.DataFrame:
    rows = ranked_runs(runs).reindex(columns=["run_id", "data", "name", "seed"])
    return sites.merge(rows.assign(run_id=rows["run_id"].astype("str").str[:ID_LENGTH]))


def ratios(scores: pd.DataFrame, score: str = "crps", over: str = REFERENCE) -> pd.DataFrame:
    """One row a kind and a method: the ratio, its 95% interval, the coverage and the cities."""
    keys, rows = ["data", "seed", "kind", "site"], []
    paired = scores.merge(
        scores[scores["name"] == over][[*keys, score]], on=keys, suffixes=("", "_over")
    )
    for (kind, name), part in paired.groupby(["kind", "name"]):
        rng, logs, covered = np.random.default_rng(0), [], []
        for _, city in part.groupby("data"):
            sums = city.groupby("site")[[score, f"{score}_over"]].sum().to_numpy()
            weights = rng.multinomial(len(sums), np.full(len(sums), 1 / len(sums)), _RESAMPLES)
            own, other = (np.vstack([np.ones(len(sums)), weights]) @ sums).T
            logs.append(np.log(own / other))
            covered.append(city["inside95"].sum() / city["cells"].sum())
        ratio, *resampled = np.exp(np.mean(logs, axis=0))
        ends = np.quantile(resampled, [0.025, 0.975])
        rows.append((kind, name, ratio, *ends, np.mean(covered), len(logs)))
    columns = ["kind", "name", "ratio", "low", "high", "coverage", "cities"]
    return pd.DataFrame(rows, columns=columns)


def in_order(table: pd.DataFrame) -> list[str]:
    """The methods, with the lowest ratio over all tasks first."""
    return list(np.log(table["ratio"]).groupby(table["name"]).mean().sort_values().index)
