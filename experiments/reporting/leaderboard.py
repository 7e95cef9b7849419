"""Every method on every data set and task, and the validation runs behind the settings."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.reporting.markdown import page, with_error
from experiments.reporting.runs import Runs

_KINDS = {
    "imputed": "gaps",
    "interpolated": "new sites",
    "forecast": "forecasts",
    "space-time": "both",
}


def _error(seeds: pd.DataFrame, metric: str) -> float:
    if len(seeds) > 1:
        return seeds[metric].sem()
    return seeds.reindex(columns=[f"{metric}_se"]).iloc[0, 0]


def _ranked(rows: pd.DataFrame) -> pd.DataFrame:
    entries = []
    for model, seeds in sorted(rows.groupby("model"), key=lambda item: item[1]["crps"].mean()):
        means = seeds.mean(numeric_only=True).dropna()
        entry: dict[str, Any] = {"model": model}
        entry |= {m.upper(): with_error(means[m], _error(seeds, m)) for m in ("crps", "mae")}
        kinds = {
            f"CRPS, {name}": means[f"{k}/crps"]
            for k, name in _KINDS.items()
            if f"{k}/crps" in means
        }
        entry |= kinds if len(kinds) > 1 else {"rMSE": means["rmse"]}
        entry |= {"MAPE": means["mape"]} if "mape" in means else {}
        entry |= {
            "95% coverage": means["coverage95"],
            "R-hat": seeds.get("max_r_hat", pd.Series(np.nan)).max(),
        }
        cores = seeds["hardware"].iloc[0].rpartition(", ")[2]
        entries.append(
            entry
            | {
                "seeds": len(seeds),
                "budget": seeds["budget"].iloc[0],
                "seconds": means["seconds"],
                "on": cores,
            }
        )
    return pd.DataFrame(entries)


def _sections(rows: pd.DataFrame) -> list[str | pd.DataFrame]:
    blocks: list[str | pd.DataFrame] = []
    for (data, task), part in rows.groupby(["data", "task"]):
        scored = part.dropna(subset="crps") if "crps" in part else part[:0]
        refusals = [
            f"`{row.model}` cannot do this: {row.unsupported}"
            for row in part.dropna(subset="unsupported").itertuples()
        ]
        if len(scored) or refusals:
            blocks += [f"## {data}: {task}".replace("<", r"\<"), _ranked(scored), *refusals]
    return blocks


def leaderboard(runs: Runs) -> str:
    return page(
        "Leaderboard",
        "Best CRPS first. `factor` is this project's own extension, and not in the paper. Standard "
        "errors are over seeds where there are several, and else over sites. Methods are scored on "
        "the same cells, so their differences are more certain than these errors suggest.",
        "The `short` budget runs two chains that are too short to converge, as their R-hat shows. "
        "The dense and sparse models forecast, and the sparse one predicts new sites, by a random "
        "walk in logarithms. A few huge draws can then dominate their CRPS.",
        *_sections(
            runs.where(data="(?!.*validation|synthetic_scaling).*", model="(?!.*sampler=paper).*")
        ),
    )


def tuning(runs: Runs) -> str:
    return page(
        "Choosing the baselines' cpu settings",
        "These runs use years that share no day with any reported result. A label lists what "
        "differed from the settings at the time; the column `config` of runs.csv has each run's "
        "whole config. The choices are in `conf/budget/cpu.yaml`, and docs/benchmark.md gives the "
        "reasons.",
        *_sections(runs.where(data=".*validation", method="bktr|bayesnf")),
    )
