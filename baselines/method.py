"""The one interface through which a method meets the benchmark."""

from abc import ABC, abstractmethod
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

from stdglm.arrays import Bools, Floats
from stdglm.errors import InputError
from stdglm.panel.panel import Panel


class Unsupported(Exception):
    """The method cannot do this task. The message says why, and is logged in place of scores."""


class Method(ABC):
    # A folder in which a fit may keep what lets it resume, if its run is stopped and started again.
    checkpoints: Path | None = None

    @abstractmethod
    def fit(self, panel: Panel, seed: int) -> None:
        """Learn from the panel. It has every site and time, with NaN for the held-out counts."""

    @abstractmethod
    def predict(self, cells: Bools) -> Floats:
        """Joint draws (draws, cells) of the counts where `cells` (T, n) holds, row by row."""

    def posterior(self) -> xr.Dataset | None:
        """A sampler's draws over (chain, draw), from which R-hat and ESS are logged."""
        return None

    def metrics(self) -> dict[str, float]:
        """Anything else to log about the fit."""
        return {}


def sampling_metrics(seconds: float, iterations: int) -> dict[str, float]:
    """From processor seconds and iterations, both over all chains and with warm-up."""
    return {
        "iterations": iterations,
        "sampling_seconds": seconds,
        "seconds_per_iteration": seconds / iterations,
    }


def require_extra(extra: str, package: str) -> None:
    if find_spec(package) is None:
        raise InputError(
            f"model={extra} needs the {package} package. In a clone of stdglm, run "
            f"`pip install '.[{extra}]'`."
        )
