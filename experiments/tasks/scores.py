"""Scores of predictive draws. The point prediction is their median."""

import numpy as np
import pandas as pd

from baselines.inputs import fitted_times
from experiments.tasks.split import Measurement, Split
from stdglm.arrays import Bools, Floats
from stdglm.results.predictions import PREDICTION_TASKS, prediction_task_codes

LEVELS = (50, 80, 90, 95)
RISE = 0.3  # that task=impact makes up


def crps(draws: Floats, truth: Floats) -> Floats:
    """E|X − y| − ½ E|X − X'|, for each row of sorted draws (m, samples)."""
    n = draws.shape[1]
    half_difference = draws @ (2 * np.arange(1, n + 1) - n - 1) / n**2
    return np.abs(draws - truth[:, None]).mean(axis=1) - half_difference


def score_values(draws: Floats, truth: Floats) -> pd.DataFrame:
    """One row for each true value (m,), from its draws (samples, m)."""
    draws = np.sort(np.asarray(draws, float).T, axis=1)
    rows = {"truth": truth, "median": np.median(draws, axis=1)}
    rows["crps"] = crps(draws, truth)
    if min(truth.min(), draws[:, 0].min()) >= 0:
        rows["log_crps"] = crps(np.log1p(draws), np.log1p(truth))
    for level in LEVELS:
        lower, upper = np.quantile(draws, [0.5 - level / 200, 0.5 + level / 200], axis=1)
        rows[f"inside{level}"] = (lower <= truth) & (truth <= upper)
    return pd.DataFrame({**rows, "q2.5": lower, "q97.5": upper, "highest": draws[:, -1]})


def score_split(split: Split, draws: Floats) -> pd.DataFrame:
    """One row a scored cell, or one a site where an average or a change is what is scored."""
    panel, (time, site) = split.panel, np.nonzero(split.scored)
    if draws.ndim != 2 or draws.shape[1] != len(time) or not np.isfinite(draws).all():
        raise ValueError(f"predict must return finite draws of {len(time)} cells: {draws.shape}")
    if split.compared is not None:
        return _changes(split, draws, *split.compared)
    parts, alone = [], np.ones(len(time), bool)
    if split.averaged is not None and split.averaged.any():
        alone, sites = ~split.averaged[split.scored], split.averaged.any(axis=0)
        totals, truth = (x[..., sites] for x in _totals(split, draws, split.averaged))
        days = split.averaged[:, sites].sum(axis=0)
        rows = score_values(totals / days, truth / days)
        parts.append(rows.assign(site=panel.sites.index[sites], kind=split.kind))
    if alone.any():
        train = split.train
        codes = prediction_task_codes(train, fitted_times(train.observed))[split.scored]
        rows = score_values(draws[:, alone], panel.counts[split.scored][alone])
        labels = {"site": panel.sites.index[site[alone]], "time": panel.times[time[alone]]}
        parts.append(rows.assign(**labels, kind=PREDICTION_TASKS[codes[alone]]))
    rows = pd.concat(parts, ignore_index=True)
    return rows if split.unit is None else rows.assign(unit=split.unit)


def _totals(split: Split, draws: Floats, cells: Bools) -> tuple[Floats, Floats]:
    """Each site's sum over these cells: with the held ones drawn (samples, n), and in truth."""
    counts, site = np.where(cells, split.panel.counts, 0), np.nonzero(split.scored)[1]
    members = (site[:, None] == np.arange(cells.shape[1])) & cells[split.scored][:, None]
    return (counts * ~split.held).sum(axis=0) + draws @ members.astype(float), counts.sum(axis=0)


def _changes(split: Split, draws: Floats, before: Bools, after: Bools) -> pd.DataFrame:
    """In percent: of all the sites together, and of each that lost counts."""
    sites = split.scored.any(axis=0)
    (old, true_old), (new, true_new) = (
        [np.concatenate([x.sum(axis=-1, keepdims=True), x[..., sites]], -1) for x in totals]
        for totals in (_totals(split, draws, before), _totals(split, draws, after))
    )
    rows = score_values(100 * (new / np.maximum(old, 1) - 1), 100 * (true_new / true_old - 1))
    prediction_tasks = ["trend"] + ["site trend"] * sites.sum()
    return rows.assign(site=["all sites", *split.panel.sites.index[sites]], kind=prediction_tasks)


def measured_rows(measurements: list[Measurement]) -> pd.DataFrame:
    return pd.DataFrame(measurements, columns=Measurement._fields).astype({"value": float})


def interval_scores(rows: pd.DataFrame) -> pd.Series:
    """The 95% interval's width, plus 40 times the distance by which it misses."""
    miss = np.maximum(rows["q2.5"] - rows["truth"], rows["truth"] - rows["q97.5"]).clip(lower=0)
    return rows["q97.5"] - rows["q2.5"] + 40 * miss


def metrics(rows: pd.DataFrame) -> dict[str, float]:
    """The scores of these rows. Standard errors treat sites as independent, but not their days."""
    if "measure" in rows:  # a study's
        return {"cells": len(rows), **rows.groupby("measure")["value"].mean().dropna()}
    error = (rows["median"] - rows["truth"]).abs()
    result = {
        "mae": error.mean(),
        "rmse": np.sqrt((error**2).mean()),
        "crps": rows["crps"].mean(),
        "width95": (rows["q97.5"] - rows["q2.5"]).mean(),
        "interval_score": interval_scores(rows).mean(),
        "highest": rows["highest"].max() / max(rows["truth"].max(), 1),
        "cells": len(rows),
        **{f"coverage{level}": rows[f"inside{level}"].mean() for level in LEVELS},
    }
    if "site" in rows and (sites := rows["site"].nunique()) > 1:
        for name, values in {"mae": error, "crps": rows["crps"]}.items():
            sums = (values - values.mean()).groupby(rows["site"]).sum()
            result[f"{name}_se"] = np.sqrt((sums**2).sum() * sites / (sites - 1)) / len(rows)
    if "log_crps" in rows:
        result["log_crps"] = rows["log_crps"].mean()
    prediction_tasks = set(rows.get("kind", ()))
    if prediction_tasks == {"interpolated"}:
        result["total_ratio"] = rows["median"].sum() / max(rows["truth"].sum(), 1)
    if prediction_tasks in ({"aadb"}, {"impact"}):
        truth = rows["truth"].clip(lower=1)
        result["mape"] = 100 * (error / truth).mean()
        result["half_width"] = ((rows["q97.5"] - rows["q2.5"]) / 2 / truth).median()
    if prediction_tasks == {"impact"}:
        result["detected"] = ((1 + RISE) * rows["truth"] > rows["q97.5"]).mean()
    return {name: float(value) for name, value in result.items()}


def metrics_by_kind(rows: pd.DataFrame) -> dict[str, float]:
    """Overall, and again for each prediction task, as `imputed/mae` and so on."""
    result = metrics(rows)
    for task, part in rows.groupby("kind"):
        result |= {f"{task}/{name}": value for name, value in metrics(part).items()}
    return result


def sums_by_site(rows: pd.DataFrame) -> pd.DataFrame:
    """What a bootstrap over sites, or over a task's own units, needs. It holds no count."""
    if "measure" in rows:
        values = rows.groupby(["kind", "site", "measure"], as_index=False)["value"]
        return values.agg(cells="size", mean="mean", median="median")
    parts = rows.assign(
        site=rows.get("unit", rows["site"]),
        cells=1,
        interval_score=interval_scores(rows),
        error=(rows["median"] - rows["truth"]).abs(),
        above95=rows["truth"] > rows["q97.5"],
    )
    columns = ["cells", "crps", "interval_score", "inside95", "error", "above95"]
    return parts.groupby(["kind", "site"], as_index=False)[columns].sum()
