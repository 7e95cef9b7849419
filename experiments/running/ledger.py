"""The fingerprint of all that can change a run's scores, and which committed rows still have it."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock
from hydra import compose, initialize_config_module
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from experiments.running.code import digest, used_code
from experiments.running.configured import located
from experiments.running.quick_config import quick_config
from stdglm.atomic import replacing
from stdglm.datasets.downloads import pins
from stdglm.errors import InputError

GROUPS = ("data", "task", "model")
# The columns of a fingerprint, and what a difference in each means.
PARTS = {
    "config_hash": "its config has changed",
    "code_hash": "the code of its method, task or scores has changed",
    "libraries": "a library has another version",
    "data_code_hash": "the code that prepares its data has changed",
}
_UNKNOWN = "it has no fingerprint"
# `stdglm.fit` can reach these, but does not when it is given a panel and asked for draws.
_BESIDE_A_FIT = (
    *(f"stdglm.{x}" for x in ("page", "reading", "datasets", "atomic", "spreadsheet", "version")),
    *(f"stdglm.answers.{x}" for x in ("expand", "interpolate", "impact", "products", "folders")),
    *(f"stdglm.intake.{x}" for x in ("take", "short_counts", "known_sites", "streets")),
)
_BESIDE_DATA = ("stdglm.page", "stdglm.results", "stdglm.version")
_AROUND_A_RUN = (
    "baselines.own",
    "stdglm.models.dglm",
    "experiments.data",
    "experiments.running.processes",
)
_MODELS = {
    "factor": "stdglm.models.factor.model",
    "dense": "stdglm.models.dglm.dense",
    "sparse": "stdglm.models.dglm.sparse",
}
_WITHOUT_EFFECT = {"filelock", "hydra", "jinja2", "matplotlib", "psutil", "rich"}
_DISTRIBUTIONS = {"sklearn": "scikit-learn", "sksparse": "scikit-sparse"}
_used = cache(used_code)


def resolved(config: Any) -> dict[str, Any]:
    """Of a budget only the name remains: the model has taken its own part of it."""
    groups = {key: OmegaConf.to_container(config[key], resolve=True) for key in GROUPS}
    return groups | {"seed": config.seed, "budget": config.budget.name}


def fingerprint(config: dict[str, Any]) -> dict[str, str]:
    """It needs neither the data nor the method's libraries."""
    data, task, method = (located(config[group]["_target_"])[0] for group in GROUPS)
    own = config["model"].get("model", "factor") if method == "baselines.own" else None
    parts = {"config_hash": digest(config)} | _code_parts(data, task, method, own)
    if located(config["task"]["_target_"]) == ("experiments.tasks.holdouts", "paper"):
        parts["code_hash"] = digest(parts["code_hash"], _papers_split())
    return parts


def _papers_split() -> list[str]:
    """It lies among the data sets, but is part of a task."""
    module = "stdglm.datasets.authors"
    gaps = files("stdglm.datasets").joinpath("paper-gaps.csv").read_text("utf-8")
    return [_used((module,), _BESIDE_DATA)[0][module], gaps]


@cache
def _code_parts(data: str, task: str, method: str, own: str | None) -> dict[str, str]:
    every_model = [module.rpartition(".")[0] for module in _MODELS.values()] if own else []
    used = [
        _used((task, "experiments.running.worker"), _BESIDE_A_FIT + _AROUND_A_RUN),
        _used((method,), (*_BESIDE_A_FIT, *every_model)),
        _used((_MODELS[own],) if own in _MODELS else (), _BESIDE_A_FIT),
    ]
    preparing = _used((data,), _BESIDE_DATA)[0]
    return {
        "code_hash": digest([hashes for hashes, _ in used]),
        "libraries": _versions(name for _, names in used for name in names),
        "data_code_hash": digest(preparing, repr(pins()), _version("holidays")),
    }


@cache
def script_fingerprint(*modules: str) -> dict[str, str]:
    """For the timings and the studies, which no config describes."""
    beside = ["stdglm.page", "stdglm.version", "experiments.running", "experiments.reporting"]
    hashes, libraries = used_code(modules, beside)
    return {"code_hash": digest(hashes, repr(pins())), "libraries": _versions(libraries)}


def _versions(modules: Iterable[str]) -> str:
    found: dict[str, str] = {}
    for module in sorted(set(modules) - _WITHOUT_EFFECT):
        names = [_DISTRIBUTIONS.get(module, module)]
        if not _version(names[0]) and find_spec(module):
            names = packages_distributions().get(module, [])
        found |= {name: _version(name) for name in names if _version(name)}
    return json.dumps(found, separators=(",", ":"))


@cache
def _version(name: str) -> str:
    with suppress(PackageNotFoundError):
        return version(name).partition("+")[0]
    return ""


def difference(row: Any, now: dict[str, str]) -> str:
    """Why a row is stale, or nothing. A library that is not installed here is not compared."""
    if any(pd.isna(row.get(part)) for part in now):
        return _UNKNOWN
    for part, value in now.items():
        if part == "libraries":
            if any(_version(x) not in ("", v) for x, v in json.loads(row[part]).items()):
                return PARTS[part]
        elif row[part] != value:
            return PARTS[part]
    return ""


def configs_today(rows: pd.DataFrame) -> list[dict[str, Any] | None]:
    """What each run's command gives today, or None if its config is not here."""

    def today(row: dict[Any, Any]) -> dict[str, Any] | None:
        if pd.isna(row.get("overrides")):
            return None
        overrides = json.loads(row["overrides"])
        with suppress(OmegaConfBaseException):
            quick = quick_config(overrides)
            if quick and digest(config := resolved(quick)) == row["config_hash"]:
                return config
        with suppress(HydraException, OmegaConfBaseException):
            return resolved(compose("config", overrides))
        return None

    with initialize_config_module("conf", version_base="1.3"):
        return [today(row) for row in rows.to_dict("records")]


def why_stale(rows: pd.DataFrame) -> list[str]:
    def why(row: dict[Any, Any], config: dict[str, Any] | None) -> str:
        if pd.isna(row.get("config_hash")):
            return _UNKNOWN
        try:
            return difference(row, fingerprint(config)) if config else "its config is not here"
        except InputError:
            return "its code is not here"

    return list(map(why, rows.to_dict("records"), configs_today(rows)))


def renew(path: Path, now: dict[str, str], data_hash: str) -> bool:
    """Whether the file has this run already. If other code gave it the same data, that is noted."""
    if not path.exists():
        return False
    with FileLock(f"{path}.lock"):
        rows = pd.read_csv(path, dtype=str, keep_default_na=False)
        wanted = {part: value for part, value in now.items() if part != "data_code_hash"}
        same = [
            row.get("data_hash") == data_hash
            and bool(row.get("libraries"))
            and not difference(row, wanted)
            for row in rows.to_dict("records")
        ]
        if any(same) and (rows.loc[same, "data_code_hash"] != now["data_code_hash"]).any():
            rows.loc[same, "data_code_hash"] = now["data_code_hash"]
            with replacing(path) as (draft,):
                rows.to_csv(draft, index=False, lineterminator="\n")
    return any(same)


def of_the_run(overrides: Sequence[str]) -> list[str]:
    """Without those that only say whether to run."""
    return [x for x in overrides if x.partition("=")[0] not in ("force", "ledger")]
