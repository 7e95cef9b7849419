"""Pipes and packed files, copied into plain scratch files within the limit on size."""

import bz2
import gzip
import lzma
import re
import tarfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from stdglm import limits
from stdglm.errors import InputError

_BLOCK = 2**22
_STREAMS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def plain_files(path: Path, scratch: Callable[[], Path]) -> Iterator[tuple[Path, str]]:
    """Each file that `path` is or holds, and its name for the user. One lasts until the next."""
    name = str(path)
    if not path.is_file():  # a pipe can be read only once
        with path.open("rb") as pipe:
            path = _copied(pipe, scratch() / "piped", f"{name} has", 0)
    limits.check(f"{name} has", path.stat().st_size, limits.FILE_BYTES, "bytes")
    with path.open("rb") as file:
        start = file.read(8)
    opener = next((x for mark, x in _STREAMS.items() if re.match(mark, start)), None)
    try:
        if opener:
            with opener(path) as packed:
                yield _copied(packed, scratch() / "unpacked", f"{name} unpacks to", 0), name
        elif start.startswith(b"PK\x03\x04") and not _is_workbook(path, name):
            yield from _members(path, name, scratch)
        else:
            yield path, name
    except (
        OSError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        UnicodeError,
    ) as error:
        if getattr(error, "errno", None):  # a fault of the disk; gzip's and bz2's have no number
            raise
        raise InputError(f"{name} is damaged, or was cut short. Download it again.") from error
    except (RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name} is locked, or packed in an unknown way. Unpack it.") from error


def untarred(path: Path, name: str, scratch: Callable[[], Path]) -> Iterator[tuple[Path, str]]:
    """The same for a plain file, which may be a tar archive."""
    with path.open("rb") as file:
        is_tar = file.read(263)[257:] in (b"ustar\0", b"ustar ")
    if not is_tar:
        yield path, name
        return
    try:
        with tarfile.open(path, "r:", errors="replace") as archive:
            members = [(m.name, m) for m in archive if m.isfile()]
            yield from _each(members, archive.extractfile, name, scratch() / "untarred")
    except tarfile.TarError as error:
        raise InputError(f"{name} is damaged, or was cut short. Download it again.") from error


def _is_workbook(path: Path, name: str) -> bool:
    with zipfile.ZipFile(path) as archive:
        office = {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    return bool(office) or name.lower().endswith(".xlsx")


def _members(path: Path, name: str, scratch: Callable[[], Path]) -> Iterator[tuple[Path, str]]:
    with zipfile.ZipFile(path) as archive:
        members = [(_zipped_name(m), m) for m in archive.infolist() if not m.is_dir()]
        yield from _each(members, archive.open, name, scratch() / "unpacked")


def _zipped_name(member: zipfile.ZipInfo) -> str:
    if not member.flag_bits & 0x800:  # macOS writes UTF-8 without this flag
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _each(
    members: list[tuple[str, Any]], opener: Callable[[Any], Any], name: str, copy: Path
) -> Iterator[tuple[Path, str]]:
    # macOS and Windows add files of their own.
    members = [x for x in members if not Path(x[0]).name.startswith((".", "Thumbs.db"))]
    limits.check(f"{name} holds", len(members), limits.PACKED_FILES, "files")
    unpacked = 0
    for title, member in members:
        with opener(member) as packed:
            unpacked += _copied(packed, copy, f"{name} unpacks to", unpacked).stat().st_size
        yield copy, f"{name}/{unicodedata.normalize('NFC', title.removeprefix('./'))}"


def _copied(source: Any, target: Path, subject: str, before: int) -> Path:
    with target.open("wb") as copy:
        while block := source.read(_BLOCK):
            size = before + copy.tell() + len(block)
            limits.check(f"{subject} at least", size, limits.UNPACKED_BYTES, "bytes")
            copy.write(block)
    return target
