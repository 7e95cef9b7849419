"""What identifies a run: readable labels, and a key that changes when its result could."""

from dataclasses import dataclass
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
        return " ".join(["stdglm-bench", *self.overrides])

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
    return Job(plain, labels, of_the_run(hydra.overrides.task), data_hash, parts)


def _label(group: dict[str, Any], defaults: dict[str, Any]) -> str:
    """The name, then each option that `shown` lists or that differs from its default."""
    options = [
        f"{key}={value}".replace(" ", "").replace("'", "")
        for key, value in group.items()
        if key in group.get("shown", ()) or (value != defaults.get(key) and key != "name")
    ]
    return " ".join([group["name"], *options])
