"""The one way that hot loops are compiled.

Arithmetic stays strict. A loop is compiled twice, for several numbers at a time and for one, and
the addresses of its arrays choose between them. With fast-math the two round differently, and a
seed would not give the same draws twice.
"""

from typing import TypeVar, cast

from numba import njit

Function = TypeVar("Function")


def compiled(function: Function) -> Function:
    """Compile once, and cache on disk."""
    return cast(Function, njit(cache=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Compile into each caller, whose loop can then handle several numbers at a time."""
    return cast(Function, njit(forceinline=True, error_model="numpy")(function))
