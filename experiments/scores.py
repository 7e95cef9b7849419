"""Scores of predictive draws. The point prediction is their median."""

import numpy as np
import pandas as pd
from properscoring import crps_ensemble

from experiments.tasks import Split
from stdglm.arrays import Floats
from stdglm.results.predictions import KINDS, kind_codes

LEVELS = (50, 80, 90, 95)


def score_values(draws: Floats, truth: Floats) -> pd.DataFrame:
    """One row for each true value (m,), from its draws (samples, m)."""
    draws = np.sort(np.asarray(draws, float).T, axis=1)
    rows = {"truth": truth, "median": np.median(draws, axis=1)}
    rows["crps"] = crps_ensemble(truth, draws, issorted=True)
    for level in LEVELS:
        lower, upper = np.quantile(draws, [0.5 - level / 200, 0.5 + level / 200], axis=1)
        rows[f"inside{level}"] = (lower <= truth) & (truth <= upper)
    return pd.DataFrame({**rows, "q2.5": lower, "q97.5": upper, "highest": draws[:, -1]})


def score_split(split: Split, draws: Floats) -> pd.DataFrame:
    """One row a scored cell, or one a site where the task is AADB."""
    panel, (time, site) = split.panel, np.nonzero(split.scored)
    if draws.ndim != 2 or draws.shape[1] != len(time) or not np.isfinite(draws).all():
        raise ValueError(f"predict must return finite draws of {len(time)} cells: {draws.shape}")
    if split.averaged is not None:
        sites = np.unique(site)
        counts = np.where(split.averaged, panel.counts, np.nan)[:, sites]
        known = np.nansum(np.where(split.held[:, sites], np.nan, counts), axis=0)
        totals = known + draws @ (site[:, None] == sites)
        rows = score_values(
            totals / split.averaged[:, sites].sum(axis=0), np.nanmean(counts, axis=0)
        )
        return rows.assign(site=panel.sites.index[sites], kind="aadb")
    train = split.train
    kinds = kind_codes(train, np.flatnonzero(train.observed.any(axis=1))[-1] + 1)[split.scored]
    rows = score_values(draws, panel.counts[split.scored])
    return rows.assign(site=panel.sites.index[site], time=panel.times[time], kind=KINDS[kinds])


def interval_scores(rows: pd.DataFrame) -> pd.Series:
    """The 95% interval's width, plus 40 times the distance by which it misses."""
    miss = np.maximum(rows["q2.5"] - rows["truth"], rows["truth"] - rows["q97.5"]).clip(lower=0)
    return rows["q97.5"] - rows["q2.5"] + 40 * miss


def metrics(rows: pd.DataFrame) -> dict[str, float]:
    """The scores of these rows. Standard errors treat sites as independent, but not their days."""
    error = (rows["median"] - rows["truth"]).abs()
    result = {
        "mae": error.mean(),
        "rmse": np.sqrt((error**2).mean()),
        "crps": rows["crps"].mean(),
        "width95": (rows["q97.5"] - rows["q2.5"]).mean(),
        "highest": rows["highest"].max() / max(rows["truth"].max(), 1),
        "cells": len(rows),
        **{f"coverage{level}": rows[f"inside{level}"].mean() for level in LEVELS},
    }
    if "site" in rows and (sites := rows["site"].nunique()) > 1:
        for name, values in {"mae": error, "crps": rows["crps"]}.items():
            sums = (values - values.mean()).groupby(rows["site"]).sum()
            result[f"{name}_se"] = np.sqrt((sums**2).sum() * sites / (sites - 1)) / len(rows)
    if "kind" in rows and (rows["kind"] == "aadb").all():
        result["mape"] = 100 * (error / rows["truth"].clip(lower=1)).mean()
    return {name: float(value) for name, value in result.items()}


def metrics_by_kind(rows: pd.DataFrame) -> dict[str, float]:
    """Overall, and again for each kind of prediction, as `imputed/mae` and so on."""
    result = metrics(rows)
    for kind, part in rows.groupby("kind"):
        result |= {f"{kind}/{name}": value for name, value in metrics(part).items()}
    return result
