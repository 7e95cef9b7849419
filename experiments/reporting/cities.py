"""The page on the default fit of whole cities."""

import pandas as pd

from experiments.reporting.markdown import page

_HEADINGS = {
    "peak_gb": "peak GB",
    "aadbs": "AADBs with gaps",
    "stable_with_counts": "stable, in years with counts",
    "repeat": "stable ones that repeat",
    "repeat_median": "the same, medians only",
    "repeat_unstable": "unstable ones that repeat",
    "error_day_of_year": "error of day_of_year",
    "half_width": "half-width",
    "interval_score": "interval score",
    "interval_score_day_of_year": "that of day_of_year",
    **{f"coverage{level}": f"{level}% coverage" for level in (50, 80, 95)},
}


def cities(figures: pd.DataFrame) -> str:
    def table(measure: str, *leave_out: str) -> pd.DataFrame:
        rows = figures[figures["measure"] == measure].sort_values("city").dropna(axis=1, how="all")
        rows = rows.drop(columns=["measure", "commit", "hardware", *leave_out], errors="ignore")
        rows = rows.astype({name: int for name in ("aadbs", "cells") if name in rows})
        if measure == "week" and len(rows):
            pooled = (
                rows.set_index("city").mul(rows["cells"].to_numpy(), axis=0).sum()
                / rows["cells"].sum()
            )
            mean = {"city": "all, weighted by sites", **pooled, "cells": rows["cells"].sum()}
            rows = pd.concat([rows, pd.DataFrame([mean])]).rename(columns={"cells": "sites"})
        return rows.rename(columns=_HEADINGS)

    return page(
        "The factor model on whole cities",
        "Every fit uses the defaults. They were chosen on Zurich, Edinburgh, Montreal 2015–20, and "
        "Baden-Württemberg before 2023. Paris and Toronto informed no choice of accuracy, though "
        "Toronto's chains were watched when the priors of the scales were narrowed. "
        "[The benchmark's page](../docs/benchmark.md#whole-cities) credits the publishers.",
        "## The whole command",
        "`stdglm fit` with seed 0, the backtest, and any weather. Memory is summed over processes. "
        "An AADB repeats if seed 1 gives its median and both ends of its interval within 0.3 "
        "half-widths or 1% of its value.",
        table("command"),
        "## Against chains twenty times as long",
        "The same comparison, with seed 2 and twenty times the warm-up and the draws.",
        table("long_chains", "seconds", "peak_gb"),
        "## Gaps",
        "Zeros are removed. Each site then loses a block of 7 to 45 days for every half year that "
        "it counted, with seeds 0 to 2, or seed 0 in the two largest sets. No weather is given. "
        "Errors and half-widths are sums over the sum of the counts. Failing counters among the "
        "hidden days are scored too.",
        table("gaps"),
        "## AADB from a week",
        "In a city's best-counted year, each well-counted site keeps one random week, in four "
        "folds with seed 0. The error is the mean relative one, and the half-width the median "
        "relative one. The interval score is the 95% interval's width plus 40 times any miss, over "
        "the truth.",
        table("week"),
        footer="Made by `make cities`, through [cities.csv](cities.csv), which gives each row's "
        "commit and hardware.",
    )
