"""The page on an analyst's questions."""

import numpy as np
import pandas as pd

from experiments.reporting.markdown import Page, made_by, page
from experiments.reporting.pooled import ALL_SETS, means
from experiments.reporting.runs import Runs

_TRUSTED = "Share of fits that pass their own check"


def _impacts(rows: pd.DataFrame) -> pd.DataFrame:
    columns = ["mape", "half_width", "coverage95", "detected", "trusted"]
    table = means(rows, ["model"], columns)
    table["coverage95"] = 1 - table["coverage95"]
    names = [
        "Mean error, %",
        "Half-width over the true total",
        "Share of false alarms",
        "Share of rises found",
        _TRUSTED,
    ]
    return table.set_axis(["Method", "Data set", "Sites", *names], axis=1)


def _trends(rows: pd.DataFrame, task: str) -> pd.DataFrame:
    columns = [*(f"{task}/{name}" for name in ("mae", "width95", "coverage95")), "trusted"]
    table = means(rows, ["model"], columns, f"{task}/cells")
    names = [
        "Method",
        "Changes scored",
        "Mean error, points",
        "Width of the 95% interval, points",
        "95% coverage",
        _TRUSTED,
    ]
    return table[table["data"] == ALL_SETS].drop(columns="data").set_axis(names, axis=1)


def _holidays(rows: pd.DataFrame) -> pd.DataFrame:
    table = means(rows, ["task"], ["mae", "crps", "coverage95", "trusted"])
    table["task"] = np.where(table["task"] == "holidays known=True", "yes", "no")
    return table.set_axis(
        ["With --country", "Data set", "Site-days", "MAE", "CRPS", "95% coverage", _TRUSTED], axis=1
    )


def questions(runs: Runs) -> Page:
    impacts, trends = runs.where(task="impact"), runs.where(task="trend")
    holidays = runs.where(task_name="holidays", model="factor")
    text = page(
        "How well the analyst's questions are answered",
        "The model was tuned on Zurich, Edinburgh and Montreal, and on earlier years "
        "of Baden-Württemberg. It runs here with two chains of 100 + 150 sweeps, since each "
        "task fits it several times. The last column is the share of those short fits that pass "
        "[their own check](../docs/models.md#when-a-fit-stops). A half-width is half the width of "
        "the 95% interval, divided by the true value, and the tables give its median over the "
        "sites. A well-counted site has counts on 80% of the days that are scored. Errors are "
        "means, so one faulty counter can dominate a row.",
        "## The effect of a change",
        "Each well-counted site loses, in one of three folds, its last 90 days, whose total is "
        "predicted as `stdglm impact` does. A false alarm is an interval that excludes zero with "
        "the counts as they are, so the 95% coverage is 1 less their share. A rise is found if "
        "the interval lies above zero once the counts are raised by 30%.",
        _impacts(impacts),
        "## The change from year to year",
        "A quarter of the counters come late, a quarter go, and a quarter fail for a while. The "
        "truth is the change in all their counts. Errors and widths are in percentage points.",
        "The first table scores the change of each whole city, so it rests on few values.",
        _trends(trends, "trend"),
        "The second scores the change at each single site that lost counts.",
        _trends(trends, "site trend"),
        "## Holidays",
        "The last public holidays on a workday are each forecast from the day before.",
        _holidays(holidays),
        footer=made_by("questions"),
    )
    return Page(text, pd.concat([impacts, trends, holidays]))
