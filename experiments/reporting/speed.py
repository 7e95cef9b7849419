"""Three samplers side by side, and how the cost grows."""

import json

import pandas as pd

from experiments.reporting.markdown import page
from experiments.reporting.runs import Runs
from experiments.tracking import ess_per_second

_TIMINGS = [
    "min_ess",
    "max_r_hat",
    "iterations",
    "sampling_seconds",
    "seconds_per_iteration",
    "seconds",
    "peak_gb",
]


def _timed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.reindex(
        columns=["data", "task", "model", "method", "budget", "config", "hardware", *_TIMINGS]
    )


def scaling_runs(runs: Runs) -> pd.DataFrame:
    rows = _timed(runs.where(data="synthetic_scaling.*", budget="timing"))
    sizes = {"sites": "data.sites", "days": "data.days", "nodes": "model.mesh_nodes"}
    found = {
        name: [float(json.loads(c).get(key, "nan")) for c in rows["config"]]
        for name, key in sizes.items()
    }
    return rows.assign(**found).sort_values(["method", "nodes", "days", "sites"])


def _tenfold(rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for size, other in (("days", "sites"), ("sites", "days")):
        pairs = rows.assign(**{size: 10 * rows[size]}).merge(rows, on=["model", size, other])
        for _, pair in pairs.iterrows():
            ratios = {
                name: pair[f"{key}_y"] / pair[f"{key}_x"]
                for name, key in {"time": "seconds_per_iteration", "memory": "peak_gb"}.items()
            }
            step = (
                f"{size}: {pair[size] / 10:,.0f} to {pair[size]:,.0f}, with "
                f"{pair[other]:,.0f} {other}"
            )
            found.append({"model": pair["model"], "ten times the": step, **ratios})
    return pd.DataFrame(found)


def _overtaking(rows: pd.DataFrame) -> str:
    cost = rows[rows["days"] == rows["days"].min()].pivot_table(
        "seconds_per_iteration", "sites", "model"
    )
    if not {"dense", "sparse mesh_nodes=376"} <= set(cost):
        return "Dense and sparse have not both been run."
    gain = (cost["dense"] / cost["sparse mesh_nodes=376"]).dropna()
    each = ", ".join(f"{value:.2f} at {sites:,.0f} sites" for sites, value in gain.items())
    first = f"from {gain[gain > 1].index.min():,.0f} sites" if (gain > 1).any() else "at none"
    return (
        f"Of the sizes timed, sparse with 376 nodes overtakes dense {first}. Dense time over "
        f"sparse time: {each}."
    )


def speed(runs: Runs) -> str:
    rows = _timed(runs.where(data="montreal", task="full", method="dense|nuts"))
    rate, scaling = ess_per_second(rows), scaling_runs(runs)
    names = {
        "min_ess": "ESS",
        "max_r_hat": "R-hat",
        "sampling_seconds": "processor seconds",
        "peak_gb": "peak GB",
    }
    samplers = rows[
        ["model", "iterations", "sampling_seconds", "min_ess", "max_r_hat", "peak_gb"]
    ].assign(
        **{
            "ESS a second": rate,
            "default is faster by": rate[rows["model"] == "dense"].max() / rate,
        }
    )
    large = _timed(
        runs.where(
            data="synthetic( .*)?|synthetic_scaling.*",
            budget="cpu|short",
            model="(?!.*sampler=paper).*",
        )
    )
    sizes = scaling[["method", "sites", "days", "nodes"]].map(
        lambda x: int(x) if isinstance(x, float) and pd.notna(x) else x
    )
    return page(
        "Speed",
        "## Three samplers of one posterior",
        "The dense model on all of Montreal. ESS is the least bulk or tail ESS of any "
        "parameter, and "
        "time includes warm-up. Where R-hat is far above 1.01, ESS only counts the chains, so the "
        "true ratio is larger.",
        samplers.rename(columns=names),
        "## Large fits",
        "Seconds are on the clock, for fitting and predicting. Memory is summed over all "
        "processes.",
        large[
            [
                "data",
                "model",
                "iterations",
                "seconds",
                "peak_gb",
                "min_ess",
                "max_r_hat",
                "hardware",
            ]
        ].rename(columns=names),
        "## How the cost grows",
        "![Time and memory against sites, days and mesh nodes](figures/scaling.png)",
        _overtaking(scaling),
        "One short chain, warm-up included. Memory includes Python and its libraries, which "
        "flatters "
        "the ratios.",
        _tenfold(scaling),
        sizes.assign(
            **{
                "ms an iteration": 1000 * scaling["seconds_per_iteration"],
                "peak GB": scaling["peak_gb"],
            }
        ),
    )
