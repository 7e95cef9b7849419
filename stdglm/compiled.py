"""The one way that hot loops are compiled.

Arithmetic stays strict. A loop is compiled twice, for several numbers at a time and for one, and
the addresses of its arrays choose between them. With fast-math the two round differently, and a
seed would not give the same draws twice.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function")
_PACKAGE = Path(__file__).parent


def compiled(function: Function) -> Function:
    """Compile once, and cache on disk if there is anywhere to write."""
    folder, usual = _cache_folder(cast(Any, function).__module__), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)  # numba reads it now, and only for this function
    try:
        return cast(Function, numba.njit(cache=bool(folder), error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = usual


def inlined(function: Function) -> Function:
    """Compile into each caller, whose loop can then handle several numbers at a time."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


@cache
def _cache_folder(module: str) -> Path | None:
    """numba notices changes to a function's own file only, though it compiles in the functions and
    constants of others. So the folder is named for the module and for all that it imports."""
    sources: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        path = _PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py")
        if name not in sources and path.is_file():
            sources[name] = path.read_bytes()
            imports = r"^from (stdglm\S*) import (\([^)]*|.*)"
            for origin, names in re.findall(imports, sources[name].decode(), re.MULTILINE):
                waiting += [origin, *(f"{origin}.{x}" for x in re.findall(r"\w+", names))]
    digest = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]
    for root in _cache_roots():
        with suppress(OSError):
            (folder := root / f"compiled-{digest}").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield _PACKAGE / "__pycache__"
    with suppress(RuntimeError):  # a user may have no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "stdglm")
