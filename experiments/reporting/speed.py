"""The page on speed: three samplers side by side, large fits, their profiles, and growth."""

import numpy as np
import pandas as pd

from experiments.reporting.markdown import Page, made_by, page
from experiments.reporting.runs import Runs
from experiments.reporting.scaling import overtaking, scaling_runs, tenfold
from experiments.reporting.simulation import fits
from experiments.running.gains import ess_per_second

_LEAST_SHARE_SHOWN = 0.04


def _shown(rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """These columns, after each run's model and its number of iterations."""
    return rows.reindex(columns=["model", "iterations", *columns]).astype({"iterations": "Int64"})


def _samplers(rows: pd.DataFrame) -> pd.DataFrame:
    if rows.empty:
        return rows
    table = _shown(rows, "min_ess", "max_r_hat", "sampling_seconds", "peak_gb")
    default = rows["model"] == "dense"
    most = ess_per_second(rows.assign(min_ess=_most_ess(rows["min_ess"])))
    gain = ess_per_second(rows)[default].max() / most
    table["Times that the default is faster, at least"] = np.floor(gain[~default]).astype("Int64")
    return table


def _most_ess(ess: pd.Series) -> pd.Series:
    """A generous upper limit. An ESS estimated as m has a relative error of about √(20 / m)."""
    return ess * (1 + 2 * np.sqrt(20 / ess))


def _profiles(rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for _, run in rows.iterrows():
        shares = run.filter(regex="^share/").dropna().sort_values(ascending=False)
        steps = [
            f"{str(step).removeprefix('share/')} {share:.0%}"
            for step, share in shares[shares >= _LEAST_SHARE_SHOWN].items()
        ]
        if steps:
            cost = {
                "Milliseconds for a sweep": 1000 * run["seconds_per_iteration"],
                "Slowest steps": ", ".join(steps),
            }
            found.append({"data": run["data"], "model": run["model"], **cost})
    return pd.DataFrame(found)


def speed(runs: Runs) -> Page:
    timed = runs.where(data="montreal", task="full", method=["dense", "nuts"], seed=0)
    large = fits(runs)
    city = runs.where(
        data="montreal", task="paper missing=50", method=["dense", "sparse", "factor"]
    )
    scaling = scaling_runs(runs)
    costs = scaling[["method", "sites", "days", "nodes"]].set_index("method").astype("Int64")
    costs["Milliseconds for a sweep"] = 1000 * scaling["seconds_per_iteration"].to_numpy()
    costs["peak_gb"] = scaling["peak_gb"].to_numpy()
    text = page(
        "Speed",
        "## Samplers of one posterior",
        "Each sampler fits the dense model to all of Montreal, on one core. ESS is the least bulk "
        "or tail ESS of any parameter, and time includes warm-up. Where another sampler gives few "
        "effective draws, its ratio is a lower bound: it is credited with its ESS plus two "
        "standard errors, which are taken as √(20 ESS). Where R-hat is far above 1.01, the ESS is "
        "about the number of chains. It then flatters the sampler, and the true ratio is larger.",
        _samplers(timed),
        "## Whole fits",
        "These are the fits of [Table 1](table1.md), with 1,000 sites and 200 days.",
        _shown(large, "processor_seconds", "peak_gb", "min_ess", "max_r_hat"),
        "## Where the time goes",
        "The table gives each step's share of the processor time, warm-up included. Montreal is "
        "fitted with the paper's split.",
        _profiles(pd.concat([city, large])),
        "## How the cost grows",
        "![Time and memory against sites, days and mesh nodes](figures/scaling.png)",
        overtaking(scaling),
        "Each timing is of one short chain's warm iterations. The next table gives the factor by "
        "which the cost grows when the size grows tenfold. Memory includes Python and its "
        "libraries, which flatters those factors.",
        tenfold(scaling),
        costs.reset_index(),
        footer=made_by("speed"),
    )
    return Page(text, runs.only(timed, large, city, scaling).table)
