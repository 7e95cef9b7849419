"""The page on the runs behind the baselines' settings."""

import json

import numpy as np
import pandas as pd

from experiments.reporting.markdown import made_by, page
from experiments.reporting.pooled import KINDS, ranked_runs
from experiments.reporting.runs import Runs

_TUNED = {
    "day_of_year": ["power", "recent_weeks"],
    "local_factoring": ["power", "nearest"],
    "regression": ["ridge"],
    "lightgbm": ["trees"],
    "bktr": ["rank", "temporal_kernel", "temporal_range", "nugget", "draws"],
    "bayesnf": ["epochs", "batch_size"],
}


def _with_settings(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.reindex(
        columns=["data", "method", "config", "processor_seconds", *(f"{k}/crps" for k in KINDS)]
    )
    settings = [
        ", ".join(
            f"{key}={config.get(f'model.{key}')}".removesuffix(".0") for key in _TUNED[method]
        )
        for method, config in zip(rows["method"], map(json.loads, rows["config"]))
    ]
    return rows.assign(settings=pd.Series(settings, rows.index, "str"))


def tuning(runs: Runs) -> str:
    rows = runs.where(
        data="zurich|edinburgh|montreal_2015_2020|baden_wuerttemberg_validation",
        task="rotating",
        method="|".join(_TUNED),
        seed="2",
    )
    # A label lists what differs from the defaults, so one setting can have had two labels.
    table = _with_settings(rows.sort_values("started"))
    table, ranked = (
        table.drop_duplicates(["data", "method", "settings"], keep="last"),
        ranked_runs(runs),
    )
    chosen = _with_settings(ranked[ranked["method"].isin(list(_TUNED))])["settings"]
    crps = table.filter(like="/crps").set_axis(list(KINDS.values()), axis=1).astype(float)
    relative = np.log(crps / crps.groupby([table["data"], table["method"]]).transform("min"))
    keys = [table["method"].rename("Method"), table["settings"].rename("Settings")]
    shown = np.exp(relative.groupby(keys).mean())
    shown["Data sets"] = table["data"].groupby(keys).size()
    shown["Seconds"] = table["processor_seconds"].groupby(keys).mean()
    shown["In the ranking"] = shown.index.get_level_values("Settings").isin(chosen)
    return page(
        "The baselines' settings",
        "Each setting runs on the data on which our own model was tuned, with a seed that the "
        "ranking does not use. BKTR and BayesNF run on Zurich and Edinburgh only. In each data "
        "set, a setting's CRPS is divided by the lowest among that method's settings, and a cell "
        "is the geometric mean of those ratios. Each data set has few new sites and few short "
        "counts, so those columns are rough. Seconds are the processor's.",
        shown.reset_index(),
        footer=made_by("tuning"),
    )
