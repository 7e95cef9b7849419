"""Telling a file's format from its first bytes, and decoding it."""

import json
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from stdglm import limits
from stdglm.errors import InputError
from stdglm.reading.files import delimited
from stdglm.reading.files.sheets import Sheet, Source, from_blocks, from_frame
from stdglm.reading.files.unpacking import plain_files
from stdglm.reading.files.workbooks import read_workbook
from stdglm.reading.options import Notes, Reading

_UNREAD = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"BZh9", b"\xfd7zXZ", b"7z\xbc")


def read_sheets(source: Source, role: str, options: Reading, notes: Notes) -> list[Sheet]:
    if isinstance(source, pd.DataFrame):
        return [from_frame(source.attrs.get("source", f"the {role} table"), source)]
    try:
        with ExitStack() as stack:
            # Made only when needed, since there may be nowhere to write.
            scratch = cache(lambda: Path(stack.enter_context(tempfile.TemporaryDirectory())))
            files = plain_files(Path(source), scratch)
            sheets = [x for path, name in files for x in _decoded(path, name, options, notes)]
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot read {source}: {cause}. Check the path.") from error
    if not sheets:
        raise InputError(
            f"{source} is empty: it holds no file or visible sheet. Give one with data."
        )
    return sheets


def _decoded(path: Path, name: str, options: Reading, notes: Notes) -> list[Sheet]:
    with path.open("rb") as file:
        start = file.read(64)
    if start.startswith(b"PK\x03\x04"):
        return read_workbook(path, name, options, notes)
    if start.startswith(b"PAR1"):
        return [_parquet(path, name)]
    if start.startswith(_UNREAD):
        raise InputError(f"{name} is packed, or in an unknown format. Save it as CSV or xlsx.")
    encoding = delimited.find_encoding(path, name, options, notes)
    if start.decode(encoding, "ignore").lstrip("\ufeff \r\n\t").startswith("{"):
        return [_geojson(path, name, encoding)]
    return [from_blocks(name, delimited.read_blocks(path, name, encoding, options), False)]


def _parquet(path: Path, name: str) -> Sheet:
    from pyarrow import ArrowException, parquet, types

    try:
        about = parquet.read_metadata(path)
        limits.check(f"{name} has", about.num_rows * about.num_columns, limits.FILE_CELLS, "cells")
        flat = [f.name for f in parquet.read_schema(path) if not types.is_nested(f.type)]
        return from_frame(name, pd.read_parquet(path, columns=flat).rename(columns=str))
    except (ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file. Export it again.") from error


def _geojson(path: Path, name: str, encoding: str) -> Sheet:
    try:
        document, rows = json.loads(path.read_text(encoding).lstrip("\ufeff")), []
        for feature in document["features"]:
            geometry = feature.get("geometry") or {"type": "Point", "coordinates": [None, None]}
            points = np.array(geometry["coordinates"], float, ndmin=2)
            if geometry["type"] not in ("Point", "MultiPoint") or len(points) > 1:
                raise InputError(f"{name} has a {geometry['type']}. Give one point for each site.")
            known = {"id": feature["id"]} if "id" in feature else {}
            known |= feature.get("properties") or {}
            plain = {k: v for k, v in known.items() if not isinstance(v, dict | list)}
            rows.append(
                {"longitude": points[0, 0], "latitude": points[0, 1]}
                | {k: v for k, v in plain.items() if k not in ("longitude", "latitude")}
            )
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(f"{name} is no GeoJSON collection of points. Export it as one.") from error
    return replace(from_frame(name, pd.DataFrame(rows)), crs=crs)
