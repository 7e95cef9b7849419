"""The page on the runs behind the baselines' settings."""

from ast import literal_eval

import numpy as np
import pandas as pd

from experiments.reporting.markdown import Page, made_by, page
from experiments.reporting.pooled import TASK_TITLES
from experiments.reporting.runs import Runs, option
from experiments.reporting.splits import ranked_runs
from experiments.reporting.titles import title

_TUNED = {
    "saits": ["window", "width", "steps", "learning_rate"],
    "lightgbm": ["trees"],
    "regression": ["ridge"],
    "local_factoring": ["power", "nearest"],
    "day_of_year": ["power"],
    "bktr_tuned": ["rank", "temporal_kernel", "temporal_range", "temporal_nugget", "nugget"],
    "prophet": ["changepoint_scale", "changepoint_range", "yearly", "widen"],
    "recent_weekdays": ["weeks"],
}
_SHORTER = {
    "bktr_tuned": "These chains are shorter than the ranking's. The range of `se` is sampled.",
}
_SEED = 5


def _settings(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    values = zip(*(option(rows, f"model.{key}").str.removesuffix(".0") for key in keys))
    return pd.Series([", ".join(map("{}={}".format, keys, x)) for x in values], rows.index, "str")


def _compared(rows: pd.DataFrame, keys: list[str], ranked: pd.DataFrame) -> pd.DataFrame:
    settings = _settings(rows, keys).rename("Settings")
    own = option(rows, "model.own_kinds").dropna()
    tasks = literal_eval(own.iloc[0]) if len(own) else list(TASK_TITLES)
    crps = rows.reindex(columns=[f"{task}/crps" for task in tasks]).set_axis(tasks, axis=1)
    relative = np.log(crps / crps.groupby(rows["data"]).transform("min"))
    shown = np.exp(relative.groupby(settings).mean()).rename(columns=TASK_TITLES)
    shown[f"95% coverage, {TASK_TITLES[tasks[0]].lower()}"] = (
        rows[f"{tasks[0]}/coverage95"].groupby(settings).mean()
    )
    shown["Processor seconds for a run"] = rows["processor_seconds"].groupby(settings).mean()
    shown["In the ranking"] = shown.index.isin(_settings(ranked, keys))
    return shown.reset_index()


def tuning(runs: Runs) -> Page:
    ranked, blocks = ranked_runs(runs), list[str | pd.DataFrame]()
    splits = {"data": ["zurich", "edinburgh"], "task_name": ["rotating", "origins"]}
    tuned = runs.where({}, **splits, method=list(_TUNED), seed=_SEED)
    for method, keys in _TUNED.items():
        if len(rows := tuned[tuned["method"] == method]):
            blocks += [
                f"## {title(method)} (`model={method}`)",
                _compared(rows, keys, ranked[ranked["method"] == method]),
            ]
            blocks += [_SHORTER[method]] if method in _SHORTER else []
    text = page(
        "The peers' settings",
        "Each setting runs in Zurich and Edinburgh, on a split of its own or from five origins. "
        "Some of those days are scored in the ranking too, which can only favour the peers. "
        "In each city, a setting's CRPS is divided by the lowest among that method's settings, and "
        "a cell is the geometric mean of the two ratios. There are few new sites and short counts, "
        "so those columns are rough.",
        *blocks,
        footer=made_by("tuning"),
    )
    return Page(text, tuned)
