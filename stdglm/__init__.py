"""Bayesian spatiotemporal models for bicycle counts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stdglm.errors import FitWarning, InputError
from stdglm.version import __version__

if TYPE_CHECKING:
    from stdglm.api import Fit, Panel, fit, load, load_dataset, read_counts

__all__ = [
    "Fit",
    "FitWarning",
    "InputError",
    "Panel",
    "__version__",
    "fit",
    "load",
    "load_dataset",
    "read_counts",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `stdglm --help` does not wait for the numerical stack.
    if name in __all__:
        return getattr(import_module("stdglm.api"), name)
    raise AttributeError(f"module 'stdglm' has no attribute {name!r}")
