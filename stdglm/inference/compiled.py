"""The one way that hot loops are compiled."""

from typing import TypeVar, cast

from numba import njit

Function = TypeVar("Function")


def compiled(function: Function) -> Function:
    """Compile once and cache on disk. Sums may be reordered, but NaN and infinity stay honoured."""
    options = {"fastmath": {"reassoc", "contract", "arcp"}, "error_model": "numpy"}
    return cast(Function, njit(cache=True, **options)(function))
