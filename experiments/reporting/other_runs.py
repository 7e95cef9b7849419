"""The leaderboard's tables for the runs that no other page shows, such as a user's own."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.reporting.markdown import with_error
from experiments.reporting.pooled import TASK_TITLES
from experiments.reporting.titles import title

_OTHERS = (
    "These are no part of the ranking, which takes the six cities with the default settings of "
    "`task=rotating` at seeds 0 to 4, and of `task=origins` at seed 0. `stdglm-report --rank` "
    "ranks any others on the splits that they share. Any standard error (±) is over seeds where "
    "there are several, and else over sites. Simulated counts span many orders of magnitude, so "
    "they are scored on log(1 + count)."
)


def _error(seeds: pd.DataFrame, metric: str) -> float:
    if len(seeds) > 1:
        return seeds[metric].sem()
    return seeds.reindex(columns=[f"{metric}_se"]).iloc[0, 0]


def _ranked(rows: pd.DataFrame) -> pd.DataFrame:
    entries = []
    for model, seeds in sorted(rows.groupby("model"), key=lambda item: item[1]["crps"].mean()):
        means = seeds.mean(numeric_only=True).dropna()
        entry: dict[str, Any] = {"model": model}
        if seeds["data_name"].iloc[0].startswith("synthetic"):
            entry["CRPS of log counts"] = means.get("log_crps")
        else:
            entry |= {m.upper(): with_error(means[m], _error(seeds, m)) for m in ("crps", "mae")}
            entry |= {
                f"CRPS, {x.lower()}": means[f"{k}/crps"]
                for k, x in TASK_TITLES.items()
                if f"{k}/crps" in means
            }
            entry |= {"MAPE": means["mape"]} if "mape" in means else {}
        entry |= {
            "95% coverage": means["coverage95"],
            "passes its verdict": bool(means["trusted"] == 1) if "trusted" in means else None,
            "R-hat": seeds.get("max_r_hat", pd.Series(np.nan)).max(),
        }
        entry |= {"seeds": len(seeds), "budget": seeds["budget"].iloc[0]}
        cores = seeds["hardware"].iloc[0].rpartition(", ")[2]
        entries.append(entry | {"seconds": means["seconds"], "on": cores})
    return pd.DataFrame(entries)


def other_runs(rows: pd.DataFrame) -> list[str | pd.DataFrame]:
    blocks: list[str | pd.DataFrame] = []
    for (data, task), part in rows.groupby(["data", "task"]):
        scored = part.dropna(subset="crps") if "crps" in part else part[:0]
        refusals = [
            f"`{row.model}` cannot do this: {row.unsupported}"
            for row in part.dropna(subset="unsupported").itertuples()
        ]
        if len(scored) or refusals:
            blocks += [
                f"### {title(data)}: {task}".replace("<", r"\<"),
                _ranked(scored),
                *refusals,
            ]
    return ["## Other runs", _OTHERS, *blocks] if blocks else []
