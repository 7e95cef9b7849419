"""A run's config, read straight from the package's own files.

Hydra takes a fifth of a second for each, which is too slow for a check of hundreds of rows.
"""

from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

import conf

_FOLDER = Path(conf.__file__).parent


def quick_config(overrides: Sequence[str]) -> Any:
    """None if an override needs more than a choice of file or a plain value."""
    given = dict(override.partition("=")[::2] for override in overrides)
    experiment = given.pop("+experiment", None)
    if any(key.startswith(("+", "~", "hydra")) for key in given):
        return None
    try:
        layers: list[Any] = [
            _file("config"),
            _file(f"experiment/{experiment}") if experiment else {},
        ]
        choices: dict[str, str] = {}
        for entry in (x for layer in layers for x in layer.get("defaults", ()) if x != "_self_"):
            if not isinstance(entry, dict):
                return None
            choices |= {key.removeprefix("override /"): name for key, name in entry.items()}
        groups = {group: _choice(group, given.pop(group, x)) for group, x in choices.items()}
    except FileNotFoundError:
        return None
    values = [
        {k: x for k, x in layer.items() if k not in ("defaults", "hydra")} for layer in layers
    ]
    config = OmegaConf.create(groups)
    config.merge_with(*values)
    config.merge_with_dotlist([f"{key}={value}" for key, value in given.items()])
    return config


@cache
def _choice(group: str, name: str) -> Any:
    own = dict(_file(f"{group}/{name}"))
    bases = [_choice(group, base) for base in own.pop("defaults", ()) if base != "_self_"]
    return OmegaConf.to_container(OmegaConf.merge(*bases, own))


@cache
def _file(name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(_FOLDER / f"{name}.yaml"))
