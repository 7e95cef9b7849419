"""report.html: one offline file. It draws one series at a time, so many sites stay usable."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader

from stdglm.answers.fit import Fit
from stdglm.answers.products import Products
from stdglm.answers.trend import weather_names
from stdglm.arrays import Floats
from stdglm.intake.take import Intake
from stdglm.page.map_data import map_data
from stdglm.page.sentences import describe_backtest, describe_effects, describe_trend, percent
from stdglm.panel.panel import Panel
from stdglm.phrases import condensed
from stdglm.quality.faults import runs
from stdglm.quality.problems import problem_cells
from stdglm.results.diagnostics import without_aadb
from stdglm.version import __version__

# Past this many points in all, a series is drawn as averages over several steps.
_MOST_POINTS = 1_500_000


def render(fit: Fit, products: Products, intake: Intake, streets: list[Floats]) -> str:
    panel, predictions, aadb = fit.panel, products.predictions, products.aadb
    times = pd.DatetimeIndex(predictions["time"].iloc[: len(predictions) // len(panel.sites)])
    pooled = -(-len(predictions) // _MOST_POINTS)
    names = [
        f"{site} – {intake.labels[site]}"
        if intake.labels.get(site, site) not in ("", site)
        else site
        for site in panel.sites.index
    ]
    data = {
        "names": names,
        "labels": [intake.labels.get(site) or site for site in panel.sites.index],
        "map": map_data(panel, streets),
        "trend": products.trend.to_numpy(float).round(5).tolist(),
        "calendar": _calendar(panel, intake),
        "days": (panel.times[-1] - panel.times[0].normalize()).days + 1,
        "counted": panel.counted.tolist(),
        "hours": (times.as_unit("s").asi8[::pooled] // 3600).tolist(),
        "stepHours": pooled * (24 if panel.step == "day" else 1),
        "fitted": -(-len(panel.times) // pooled),
        "series": list(_series(predictions, len(times), pooled)),
        "aadb": aadb.drop(columns="cause")
        .assign(site=panel.sites.index.get_indexer(aadb["site"]))
        .round(1)
        .to_dict("list"),
    }
    pages = Environment(loader=PackageLoader("stdglm.page", "."), autoescape=True)
    return pages.get_template("report.html").render(
        fit=fit,
        version=__version__,
        diagnosis=fit.diagnose(),
        draws=fit.posterior["posterior"].sizes["draw"],
        caveats=products.caveats,
        trend=products.trend.to_numpy(float).tolist(),
        trend_sentences=describe_trend(products.trend),
        weather=weather_names(panel, fit.samples),
        condensed=condensed,
        percent=percent,
        backtest=describe_backtest(products.backtest, panel.step),
        unplaced=list(panel.sites.index[~panel.placed]),
        aadb=aadb.assign(number=data["aadb"]["site"])
        .rename(columns={"q2.5": "low", "q97.5": "high"})
        .to_dict("records"),
        years=sorted(aadb["year"].unique()),
        best_year=aadb.groupby("year")["days"].max().iloc[::-1].idxmax(),
        names=names,
        pooled=pooled,
        effects=describe_effects(fit),
        intake=intake,
        parameters=without_aadb(fit.summary()).to_dict("records"),
        data=data,
    )


def _calendar(panel: Panel, intake: Intake) -> dict[str, list[list[list[int]]]]:
    """For each state and site, its runs of days, as the first and the number."""
    days = panel.times.normalize()
    failed = problem_cells(days, panel.sites.index, intake.problems)
    by_day = pd.DataFrame(panel.observed & ~failed).groupby(days)
    whole, some = by_day.all(), by_day.any() | pd.DataFrame(panel.part_days).groupby(days).any()
    states = {
        "counted": whole,
        "part": some & ~whole,
        "failed": pd.DataFrame(failed).groupby(days).any(),
    }
    return {
        state: [
            [[start, end - start] for start, end in runs(own).tolist()]
            for own in flags.asfreq("D", fill_value=False).to_numpy(bool).T
        ]
        for state, flags in states.items()
    }


def _series(predictions: pd.DataFrame, steps: int, pooled: int) -> Iterator[list[Any]]:
    """For each site and time: the count, or [lower, median, upper] where it is predicted."""
    values = predictions[["q2.5", "median", "q97.5"]].to_numpy(float).reshape(-1, steps, 3)
    missing = predictions["observed"].isna().to_numpy().reshape(-1, steps)
    starts = np.arange(0, steps, pooled)
    values = np.add.reduceat(values, starts, axis=1) / np.diff(starts, append=steps)[:, None]
    whole = np.minimum(values.round(), 2.0**53).astype(np.int64)
    for site, gaps in zip(whole, np.logical_or.reduceat(missing, starts, axis=1)):
        yield [cell if gap else cell[1] for cell, gap in zip(site.tolist(), gaps)]
