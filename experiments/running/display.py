"""How a run appears in MLflow's UI. A user's runs and the published ones follow the same rules.

`params` holds a run's config as text, under keys such as `model.mesh_nodes`.
"""

import re
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from experiments.running.configured import GROUPS
from experiments.tasks.settings import percent
from stdglm.datasets.paper_meshes import given_mesh
from stdglm.errors import InputError

_SCORES = ("crps", "log_crps", "mae", "rmse", "coverage95", "width95", "cells")


def experiment_name(labels: Mapping[str, str], params: Mapping[str, str]) -> str:
    return f"{labels['data']}: {params['task.name']}"


def run_name(labels: Mapping[str, str], params: Mapping[str, str]) -> str:
    """The UI cuts a name short, so the values that differ within an experiment come first.

    `sparse mesh_nodes=112` with `missing=50` and the seed 1 is `50% s1 112 nodes sparse`. Values
    that do not explain themselves are spelt out at the end: `10 regression (ridge=10)`.
    """
    plain, spelt_out = plain_parameters(params), []

    def values_of(group: str) -> list[str]:
        values = []
        for option in labels[group].removeprefix(params[f"{group}.name"]).split():
            key, _, value = option.partition("=")
            if key == "missing" and key in plain:
                values.append(f"{plain[key]}%")
            elif key == "mesh_nodes" and key in plain:
                values.append(f"{plain[key]} nodes")
            elif value in ("True", "False"):
                values.append(key if value == "True" else f"no {key}")
            elif key == "mesh":
                values.append(Path(value).stem)
            else:
                values.append(value)
                spelt_out.append(option)
        return values

    seed = [] if params["seed"] == "0" else [f"s{params['seed']}"]
    words = [*values_of("task"), *seed, *values_of("model"), params["model.name"]]
    if params["budget"] != "cpu":
        words.append(params["budget"])
    if spelt_out:
        words.append(f"({' '.join(spelt_out)})")
    return " ".join(words)


def plain_parameters(params: Mapping[str, str]) -> dict[str, str]:
    """What a sweep varies, under names that are the same for every model and task."""
    plain = {group: params[f"{group}.name"] for group in GROUPS}
    if (missing := params.get("task.missing")) is not None:
        plain["missing"] = "0" if missing == "None" else f"{percent(missing):g}"
    if (nodes := _mesh_nodes(params)) is not None:
        plain["mesh_nodes"] = nodes
    return plain


def _mesh_nodes(params: Mapping[str, str]) -> str | None:
    """A given mesh leaves `model.mesh_nodes` at its default, so its own nodes are counted."""
    mesh, triangles, nodes = (
        None if params.get(key) == "None" else params.get(key)
        for key in ("model.mesh", "model.triangles", "model.mesh_nodes")
    )
    if mesh is None:
        return nodes
    try:
        return str(len(given_mesh(mesh, triangles)["nodes"]))
    except InputError:  # the run itself will say what is wrong with the file
        return None


def results(
    metrics: dict[str, float], recovery: pd.DataFrame
) -> tuple[dict[str, float], dict[str, pd.DataFrame]]:
    """All the metrics to log, and the tables by the names of their files."""
    tables = {"scores.json": _scores_table(metrics), "recovery.json": recovery}
    filled = {name: table for name, table in tables.items() if not table.empty}
    return metrics | _recovery_metrics(recovery), filled


def _scores_table(metrics: Mapping[str, float]) -> pd.DataFrame:
    """A row for all that was scored, and one for each prediction task, such as `imputed`."""
    rows: dict[str, dict[str, float]] = {"all": {}}
    for name, value in sorted(metrics.items()):
        kind, _, score = name.rpartition("/")
        if score in _SCORES:
            rows.setdefault(kind or "all", {})[score] = value
    table = pd.DataFrame([{"kind": kind, **scores} for kind, scores in rows.items() if scores])
    return table.filter(["kind", *_SCORES])


def recovery_table(summary: pd.DataFrame) -> pd.DataFrame:
    """The parameters that have a true value, and whether their 95% intervals hold it."""
    known = summary.reindex(columns=["parameter", "truth", "mean", "q2.5", "q97.5"])
    known = known.dropna(subset="truth")
    return known.assign(covered=known["truth"].between(known["q2.5"], known["q97.5"]))


def _recovery_metrics(recovery: pd.DataFrame) -> dict[str, float]:
    """A metric's name may hold no brackets, so `beta[x1]` becomes `beta_x1`."""
    metrics: dict[str, float] = {}
    for row in recovery.to_dict("records"):
        name = re.sub(r"\W+", "_", row["parameter"]).strip("_")
        metrics |= {
            f"recovery/{name}/estimate": row["mean"],
            f"recovery/{name}/truth": row["truth"],
            f"recovery/{name}/error": row["mean"] - row["truth"],
            f"recovery/{name}/covered": float(row["covered"]),
        }
    return metrics
