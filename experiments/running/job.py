"""What identifies a run: readable labels, and a key that changes when its result could."""

import json
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra import compose
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from experiments.data import load
from experiments.running.code import digest
from experiments.running.ledger import GROUPS, fingerprint, of_the_run, resolved


@dataclass(frozen=True)
class Job:
    config: dict[str, Any]  # resolved
    labels: dict[str, str]  # of data, task and model
    overrides: list[str]
    data_hash: str
    fingerprint: dict[str, str]

    @property
    def command(self) -> str:
        return shlex.join(["stdglm-bench", *self.overrides])

    @property
    def key(self) -> str:
        """The data's own hash stands for the code that prepares it."""
        return digest(self.data_hash, self.fingerprint | {"data_code_hash": ""})

    @property
    def title(self) -> str:
        return f"{' | '.join(self.labels.values())} | seed {self.config['seed']}"


def describe_job(config: DictConfig) -> Job:
    hydra, plain = HydraConfig.get(), resolved(config)
    choices = [f"{group}={hydra.runtime.choices[group]}" for group in (*GROUPS, "budget")]
    defaults = resolved(compose("config", [*choices, f"seed={config.seed}"]))
    labels = {group: _label(plain[group], defaults[group]) for group in GROUPS}
    parts = fingerprint(plain)
    data_hash = load(plain["data"])[0].fingerprint()
    # With a user's own folders of configs, so that the row can be checked and run again.
    sources = [x for x in hydra.runtime.config_sources if x.provider.endswith("command-line")]
    folders = ",".join(json.dumps(_relative(source.path)) for source in sources)
    found = [f"hydra.searchpath=[{folders}]"] if folders else []
    return Job(plain, labels, [*of_the_run(hydra.overrides.task), *found], data_hash, parts)


def _relative(folder: str) -> str:
    path = Path(folder)
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def _label(group: dict[str, Any], defaults: dict[str, Any]) -> str:
    """The name, then each option that `shown` lists or that differs from its default."""
    options = [
        f"{key}={value}".replace(" ", "").replace("'", "")
        for key, value in group.items()
        if key in group.get("shown", ()) or (value != defaults.get(key) and key != "name")
    ]
    return " ".join([group["name"], *options])
