"""Bayesian spatiotemporal models for bicycle counts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stdglm.errors import FitWarning, InputError
from stdglm.version import __version__

if TYPE_CHECKING:
    from stdglm.api import (
        Fit,
        Impact,
        Panel,
        check,
        expand,
        fit,
        impact,
        interpolate,
        interpolate_streets,
        load,
        load_dataset,
        read_counts,
        report,
    )

__all__ = [
    "Fit",
    "FitWarning",
    "Impact",
    "InputError",
    "Panel",
    "__version__",
    "check",
    "expand",
    "fit",
    "impact",
    "interpolate",
    "interpolate_streets",
    "load",
    "load_dataset",
    "read_counts",
    "report",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `stdglm --help` does not wait for the numerical stack.
    if name in __all__:
        return getattr(import_module("stdglm.api"), name)
    raise AttributeError(f"module 'stdglm' has no attribute {name!r}")
