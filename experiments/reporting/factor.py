"""The factor model against its targets, and what each of its parts is worth."""

import operator
from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.reporting import paper
from experiments.reporting.markdown import number, page
from experiments.reporting.runs import Runs
from experiments.reporting.tables import on_paper_split

Target = tuple[str, float, str, float]  # what, ours, the comparison, the bound
_COMPARE = {"≤": operator.le, "<": operator.lt, "≥": operator.ge}


def _targets(runs: Runs) -> Iterator[Target]:
    def ours(metric: str, **labels: str) -> float:
        return runs.value(metric, model="factor", **labels)

    def lowest(what: str, metric: str, **labels: str) -> Target:
        others = runs.where(method="(?!factor).*", **labels).reindex(columns=["model", metric])
        means = others.groupby("model")[metric].mean().dropna().sort_values()
        names = dict.fromkeys(model.split()[0] for model in means.index)
        rivals = f", against the best of {', '.join(names)}" if names else ""
        return what + rivals, ours(metric, **labels), "<", means.min()

    def ratio(metric: str, **labels: str) -> float:
        return ours(metric, **labels) / runs.value(metric, model="day_of_year", **labels)

    def coverage(what: str, metric: str, most: bool, **labels: str) -> Iterator[Target]:
        yield f"95% coverage, {what}", ours(metric, **labels), "≥", 0.92 if most else 0.9
        if most:
            yield f"95% coverage, {what}", ours(metric, **labels), "≤", 0.98

    for missing, bound in {50: 85.0, 60: 95.0, 80: 105.0}.items():
        split = on_paper_split(missing)
        yield f"MAE on the paper's gaps, {missing}%", ours("imputed/mae", **split), "≤", bound
        yield lowest(f"CRPS on the paper's gaps, {missing}%", "imputed/crps", **split)
        yield from coverage(f"the paper's gaps, {missing}%", "imputed/coverage95", True, **split)
    for metric, printed in paper.TABLE3.loc["dense", 50].items():
        yield (
            f"{str(metric).upper()} on Table 3's cells, 50%",
            ours(str(metric), **on_paper_split(50)),
            "<",
            printed,
        )
    for data, bound in {"auckland": 0.6, "bixi": 0.8}.items():
        gaps = {"data": data, "task": "imputation missing=50"}
        yield f"MAE on gaps over day_of_year's, {data}", ratio("mae", **gaps), "≤", bound
        yield lowest(f"CRPS on gaps, {data}", "crps", **gaps)
        yield from coverage(f"gaps, {data}", "coverage95", True, **gaps)
    for data in ("montreal", "auckland"):
        sites, ahead = ({"data": data, "task": task} for task in ("cross_validation", "forecast"))
        yield lowest(f"MAE at new sites, {data}", "mae", **sites)
        yield lowest(f"CRPS at new sites, {data}", "crps", **sites)
        yield from coverage(f"new sites, {data}", "coverage95", False, **sites)
        yield lowest(f"CRPS of forecasts, {data}", "crps", **ahead)
        yield lowest(f"CRPS of one forecast, {data}", "forecast/crps", data=data, task="mixed")
        yield from coverage(f"forecasts, {data}", "coverage95", True, **ahead)
        for days, bound in {7: 0.85, 1: 1.0}.items():
            short = {"data": data, "task": f"aadb days={days}"}
            yield (
                f"MAPE of AADB from a {days}-day count over day_of_year's, {data}",
                ratio("mape", **short),
                "≤",
                bound,
            )
            yield from coverage(
                f"AADB from a {days}-day count, {data}", "coverage95", False, **short
            )


def _ablation(runs: Runs) -> pd.DataFrame:
    rows = runs.where(data=".*validation", method="factor").reindex(
        columns=["data", "task", "model", "crps"]
    )
    columns = (
        rows["task"].astype("str").str.replace(" .*", "", regex=True)
        + ", "
        + rows["data"].astype("str").str.removesuffix("_validation")
    )
    crps = rows.groupby(["model", columns.rename("column")])["crps"].mean().unstack()
    if "factor" not in crps.index:
        return pd.DataFrame()
    change = (100 * (crps / crps.loc["factor"] - 1)).map(
        lambda x: np.nan if np.isnan(x) else f"{x:+.1f}%"
    )
    return pd.concat([crps.loc[["factor"]].map(number), change.drop("factor")]).reset_index()


def factor(runs: Runs) -> str:
    rows = [
        {
            "measure": what,
            "factor": value,
            "target": f"{sign} {number(bound)}",
            "met": np.nan if np.isnan(value + bound) else bool(_COMPARE[sign](value, bound)),
        }
        for what, value, sign, bound in _targets(runs)
    ]
    return page(
        "The factor model",
        "This project's own extension, with one set of defaults for all cities.",
        "## Targets",
        pd.DataFrame(rows),
        "## Ablation",
        "The CRPS of the defaults, and its change when one option differs. The data are validation "
        "years that share no day with any reported result. Changes of a few percent are "
        "within the noise of these short chains.",
        _ablation(runs),
    )
