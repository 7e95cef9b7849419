"""Scratch copies of a running chain, from which an interrupted fit goes on with the same draws."""

import dataclasses
import hashlib
import pickle
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from stdglm.atomic import replacing

_LEAST_SECONDS_BETWEEN = 3.0
# With the project's own state classes, these are all that a chain is made of.
_HARMLESS = {
    "numpy": {
        *("dtype", "ndarray", "scalar", "_reconstruct", "_frombuffer", "PCG64", "SeedSequence"),
        *("__generator_ctor", "__bit_generator_ctor", "__pyx_unpickle_SeedSequence"),
    },
    "scipy": {"csr_array", "csc_array"},
}


class _Unpickler(pickle.Unpickler):
    """A folder may come from someone else, so nothing in it may name code to run."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.split(".")[0]
        if name in _HARMLESS.get(package, ()):
            return super().find_class(module, name)
        if package == "stdglm" and dataclasses.is_dataclass(
            found := super().find_class(module, name)
        ):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} has no place in a checkpoint")


class Checkpoint:
    """Without a path, it does nothing."""

    def __init__(self, path: Path | None) -> None:
        self._path, self._due = path, 0.0

    def load(self) -> Any:
        """None if there is none, or if it is damaged: the chain then starts again."""
        if self._path is not None:
            with suppress(Exception), self._path.open("rb") as file:
                return _Unpickler(file).load()
        return None

    def save(self, chain: object, now: bool) -> None:
        start = time.monotonic()
        self._due = self._due or start + _LEAST_SECONDS_BETWEEN
        if self._path is not None and (now or start >= self._due):
            with replacing(self._path) as (draft,), draft.open("wb") as file:
                pickle.dump(chain, file, pickle.HIGHEST_PROTOCOL)
            self._due = start + max(_LEAST_SECONDS_BETWEEN, 50 * (time.monotonic() - start))


def folder_for(root: Path, *identity: object) -> Path:
    """Another fit, or other code, gets another folder, and so never resumes from this one."""
    digest = hashlib.sha256(repr(identity).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return root / f"chains-{digest.hexdigest()[:16]}"


@contextmanager
def kept_until_done(root: Path) -> Iterator[Path]:
    """The checkpoints under `root` are removed once the block has ended without an error."""
    yield root
    shutil.rmtree(root, ignore_errors=True)
