"""The page on the runs behind the baselines' settings."""

from ast import literal_eval

import numpy as np
import pandas as pd

from experiments.reporting.markdown import made_by, page
from experiments.reporting.pooled import KINDS, ranked_runs
from experiments.reporting.runs import Runs, option

_TUNED = {
    "saits": ["window", "width", "steps", "learning_rate"],
    "lightgbm": ["trees"],
    "regression": ["ridge"],
    "local_factoring": ["power", "nearest"],
    "day_of_year": ["power"],
    "prophet": ["changepoint_scale", "changepoint_range", "yearly", "widen"],
    "recent_weekdays": ["weeks"],
}
_SEED = 5


def _settings(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    values = zip(*(option(rows, f"model.{key}").str.removesuffix(".0") for key in keys))
    return pd.Series([", ".join(map("{}={}".format, keys, x)) for x in values], rows.index, "str")


def _compared(rows: pd.DataFrame, keys: list[str], ranked: pd.DataFrame) -> pd.DataFrame:
    settings = _settings(rows, keys).rename("Settings")
    own = option(rows, "model.own_kinds").dropna()
    kinds = literal_eval(own.iloc[0]) if len(own) else list(KINDS)
    crps = rows.reindex(columns=[f"{kind}/crps" for kind in kinds]).set_axis(kinds, axis=1)
    relative = np.log(crps / crps.groupby(rows["data"]).transform("min"))
    shown = np.exp(relative.groupby(settings).mean()).rename(columns=KINDS)
    shown[f"95% coverage, {KINDS[kinds[0]].lower()}"] = (
        rows[f"{kinds[0]}/coverage95"].groupby(settings).mean()
    )
    shown["Processor seconds for a run"] = rows["processor_seconds"].groupby(settings).mean()
    shown["In the ranking"] = shown.index.isin(_settings(ranked, keys))
    return shown.reset_index()


def tuning(runs: Runs) -> str:
    ranked, blocks = ranked_runs(runs), list[str | pd.DataFrame]()
    runs.take_used()
    for method, keys in _TUNED.items():
        rows = runs.where(
            data=["zurich", "edinburgh"],
            task_name=["rotating", "origins"],
            method=method,
            seed=_SEED,
        )
        if len(rows):
            blocks += [f"## {method}", _compared(rows, keys, ranked[ranked["method"] == method])]
    return page(
        "The peers' settings",
        "Each setting runs in Zurich and Edinburgh, on a split of its own or from five origins. "
        "Some of those days are scored in the ranking too, which can only favour the peers. "
        "In each city, a setting's CRPS is divided by the lowest among that method's settings, and "
        "a cell is the geometric mean of the two ratios. There are few new sites and short counts, "
        "so those columns are rough.",
        *blocks,
        footer=made_by("tuning"),
    )
