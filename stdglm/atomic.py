"""Writing files so that a failure leaves the earlier ones as they were."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from stdglm.errors import InputError


@contextmanager
def replacing(*targets: Path) -> Iterator[list[Path]]:
    """Yield one scratch path a target, and move them into place once all are written."""
    drafts = [path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}") for path in targets]
    try:
        for path in targets:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                raise InputError(f"{path} is a folder. Give the name of a file.")
        yield drafts
        for draft in drafts:
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
        for draft, path in zip(drafts, targets):
            draft.replace(path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot write {targets[0]}: {cause}. Nothing was replaced.") from error
    finally:
        for draft in drafts:
            if draft.exists():
                draft.unlink()


def write_all(contents: Mapping[Path, str | bytes]) -> None:
    with replacing(*contents) as drafts:
        for draft, content in zip(drafts, contents.values()):
            draft.write_bytes(content.encode() if isinstance(content, str) else content)


def check_writable(folder: Path) -> None:
    """Fail before a long computation, rather than after it."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write into {folder}: {existing} is a file. Choose a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write into {folder}: permission denied. Choose another folder.")
