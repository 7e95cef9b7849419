"""Pipes, .gz and .zip, copied into plain scratch files within the limit on size."""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from stdglm import limits
from stdglm.errors import InputError

_BLOCK = 2**22


def plain_files(path: Path, scratch: Callable[[], Path]) -> Iterator[tuple[Path, str]]:
    """Each file that `path` is or holds, and its name for the user. One lasts until the next."""
    name = str(path)
    if not path.is_file():  # a pipe can be read only once
        with path.open("rb") as pipe:
            path = _copied(pipe, scratch() / "piped", f"{name} has", 0)
    limits.check(f"{name} has", path.stat().st_size, limits.FILE_BYTES, "bytes")
    with path.open("rb") as file:
        start = file.read(4)
    try:
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:
                yield _copied(packed, scratch() / "unpacked", f"{name} unpacks to", 0), name
        elif start == b"PK\x03\x04" and not _is_workbook(path, name):
            yield from _members(path, name, scratch)
        else:
            yield path, name
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError) as error:
        raise InputError(f"{name} is damaged, or was cut short. Download it again.") from error
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name} is locked, or packed in an unknown way. Unpack it.") from error


def _is_workbook(path: Path, name: str) -> bool:
    with zipfile.ZipFile(path) as archive:
        office = {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    return bool(office) or name.lower().endswith(".xlsx")


def _members(path: Path, name: str, scratch: Callable[[], Path]) -> Iterator[tuple[Path, str]]:
    with zipfile.ZipFile(path) as archive:
        members = [m for m in archive.infolist() if not m.is_dir()]
        # macOS and Windows add files of their own.
        members = [m for m in members if not Path(m.filename).name.startswith((".", "Thumbs.db"))]
        limits.check(f"{name} holds", len(members), limits.PACKED_FILES, "files")
        unpacked = 0
        for member in members:
            with archive.open(member) as packed:
                copy = _copied(packed, scratch() / "unpacked", f"{name} unpacks to", unpacked)
            unpacked += copy.stat().st_size
            yield copy, f"{name}/{member.filename}"


def _copied(source: Any, target: Path, subject: str, before: int) -> Path:
    with target.open("wb") as copy:
        while block := source.read(_BLOCK):
            size = before + copy.tell() + len(block)
            limits.check(f"{subject} at least", size, limits.UNPACKED_BYTES, "bytes")
            copy.write(block)
    return target
