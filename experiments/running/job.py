"""What identifies a run: readable labels, and a key that changes when its result could."""

import ast
import hashlib
import json
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hydra import compose
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from experiments.data import load
from experiments.running.configured import located
from stdglm.errors import InputError

GROUPS = ("data", "task", "model")
_OWN_PACKAGES = ("stdglm", "baselines", "experiments")
_DATA_LAYER = ("stdglm.datasets", "stdglm.intake", "stdglm.reading")


@dataclass(frozen=True)
class Job:
    config: dict[str, Any]  # resolved
    labels: dict[str, str]  # of data, task and model
    command: str
    data_hash: str
    code_hash: str

    @property
    def key(self) -> str:
        return digest(self.config, self.data_hash, self.code_hash)

    @property
    def title(self) -> str:
        return f"{' | '.join(self.labels.values())} | seed {self.config['seed']}"


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def describe_job(config: DictConfig) -> Job:
    hydra, resolved = HydraConfig.get(), _resolved(config)
    choices = [f"{group}={hydra.runtime.choices[group]}" for group in (*GROUPS, "budget")]
    defaults = _resolved(compose("config", [*choices, f"seed={config.seed}"]))
    labels = {group: _label(resolved[group], defaults[group]) for group in GROUPS}
    modules = [located(resolved[group]["_target_"])[0] for group in ("task", "model")]
    return Job(
        resolved,
        labels,
        " ".join(["stdglm-bench", *hydra.overrides.task]),
        load(resolved["data"])[0].fingerprint(),
        code_hash(*modules, "experiments.tasks.scores", "experiments.tasks.rules"),
    )


def _resolved(config: DictConfig) -> dict[str, Any]:
    """Of a budget only the name remains: the model has taken its own part of it."""
    whole: Any = OmegaConf.to_container(config, resolve=True)
    return {key: whole[key] for key in (*GROUPS, "seed")} | {"budget": whole["budget"]["name"]}


def _label(group: dict[str, Any], defaults: dict[str, Any]) -> str:
    """The name, then each option that `shown` lists or that differs from its default."""
    options = [
        f"{key}={value}".replace(" ", "").replace("'", "")
        for key, value in group.items()
        if key in group.get("shown", ()) or (value != defaults.get(key) and key != "name")
    ]
    return " ".join([group["name"], *options])


def code_hash(*modules: str) -> str:
    """Of these modules and all of the project's that they import. Comments do not count.

    The data layer is left out: the data hash already covers what it produces.
    """
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # where a user's own method may lie
    packages = {*_OWN_PACKAGES, *(module.split(".")[0] for module in modules)}
    trees: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in trees or name.split(".")[0] not in packages or name.startswith(_DATA_LAYER):
            continue
        source = _source(name)
        if source is None and name in modules:
            raise InputError(f"There is no module {name}. Correct _target_ in the config.")
        if source is not None and (source.name != "__init__.py" or name in modules):
            tree = ast.parse(source.read_bytes())
            trees[name] = ast.dump(tree)
            waiting += _imported(tree)
    return digest(trees)


def _source(name: str) -> Path | None:
    try:
        spec = find_spec(name)
    except ModuleNotFoundError:
        return None
    return Path(spec.origin) if spec and spec.origin else None


def _imported(tree: ast.Module) -> list[str]:
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.append(node.module)
            source = _source(node.module) if node.module.startswith(_OWN_PACKAGES) else None
            if source is not None and source.name == "__init__.py":
                names += [f"{node.module}.{alias.name}" for alias in node.names]
    return names
