"""The one way that hot loops are compiled."""

from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function")
# Sums may be reordered, but NaN and infinity stay honoured.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp"}, "error_model": "numpy"}


def compiled(function: Function) -> Function:
    """Compile once, and cache on disk."""
    return cast(Function, njit(cache=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile into each caller, whose loop can then handle several numbers at a time."""
    return cast(Function, njit(forceinline=True, **_OPTIONS)(function))
