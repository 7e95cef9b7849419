"""Decode a file into sheets of cells, whatever its format."""

import json
import os
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from stdglm.arrays import Floats, Ints
from stdglm.errors import InputError
from stdglm.reading import limits
from stdglm.reading.files import delimited
from stdglm.reading.options import Notes, Reading, listed

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Sheet:
    """Each distinct cell is held, and so parsed, only once. Code 0 is the empty cell."""

    name: str
    codes: Ints  # (rows, columns), into the two below
    text: pd.Series
    typed: Floats  # the value where the file itself marks a cell as a number, else NaN
    file: str
    first_row: int = 1  # the number that a user sees
    crs: str | None = None
    title: str = ""  # in a workbook of several sheets


def read_sheets(source: Source, role: str, options: Reading, notes: Notes) -> list[Sheet]:
    if isinstance(source, pd.DataFrame):
        return [_from_frame(source.attrs.get("source", f"the {role} table"), source)]
    path = Path(source)
    try:
        with path.open("rb") as file:
            start = file.read(64)
        limits.check(f"{path} has", path.stat().st_size, limits.FILE_BYTES, "bytes")
        if start.startswith(b"PK\x03\x04"):
            return _workbook(path, options)
        if start.startswith(b"PAR1"):
            return [_parquet(path)]
        if start.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG")):
            raise InputError(f"{path} is packed, or in an unknown format. Save it as CSV or xlsx.")
        encoding = delimited.find_encoding(path, options, notes)
        if start.decode(encoding, "ignore").lstrip("\ufeff \r\n\t").startswith("{"):
            return [_geojson(path, encoding)]
        return [_from_blocks(str(path), delimited.read_blocks(path, encoding, options), False)]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _from_blocks(name: str, blocks: Iterable[np.ndarray], typed: bool) -> Sheet:
    """From consecutive blocks of rows."""
    parts, distinct, cells = [], [np.array([""], object)], 0
    for block in blocks:
        cells += block.size
        limits.check(f"{name} has at least", cells, limits.FILE_CELLS, "cells")
        codes, values = pd.factorize(block.ravel())
        codes = np.where(codes < 0, 0, codes + sum(map(len, distinct)))
        parts.append(codes.astype(np.int32).reshape(block.shape))
        distinct.append(np.asarray(values, object))
    merged, values = pd.factorize(np.concatenate(distinct))
    numbers = np.full(len(values), np.nan)
    if typed:
        numbers = np.array(
            [float(v) if isinstance(v, int | float | np.number) else np.nan for v in values]
        )
        values = [_as_text(value) for value in values]
    text = pd.Series(values, dtype="str").str.replace("[\u200b\ufeff]", "", regex=True).str.strip()
    merged = np.where((text == "").to_numpy()[merged], 0, merged).astype(np.int32)
    codes = (
        np.concatenate([merged[part] for part in parts]) if parts else np.zeros((0, 0), np.int32)
    )
    return Sheet(name, codes, text, numbers, file=name)


def _as_text(value: Any) -> str:
    if isinstance(value, timedelta):  # how a workbook holds 24:00
        return "{:.0f}:{:02.0f}".format(*divmod(value.total_seconds() / 60, 60))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _from_frame(name: str, frame: pd.DataFrame) -> Sheet:
    labelled = any(frame.index.names) or isinstance(frame.index, pd.DatetimeIndex)
    if labelled and not set(frame.index.names) & set(frame.columns):
        frame = frame.rename_axis([level or "time" for level in frame.index.names]).reset_index()
    # Column by column, so that a long frame never becomes one Python object a cell.
    codes = np.zeros((len(frame) + 1, frame.shape[1]), np.int32)
    distinct: list[Any] = [""]
    for j, (header, column) in enumerate(frame.items()):
        own, values = pd.factorize(column)
        codes[0, j], codes[1:, j] = len(distinct), np.where(own < 0, 0, own + len(distinct) + 1)
        distinct += [str(header), *values.tolist()]
    cells = _from_blocks(name, [pd.Series(distinct, dtype=object).to_numpy()[None]], True)
    return replace(cells, codes=cells.codes[0][codes], first_row=0)


def _parquet(path: Path) -> Sheet:
    from pyarrow import ArrowException, parquet, types

    try:
        about = parquet.read_metadata(path)
        limits.check(f"{path} has", about.num_rows * about.num_columns, limits.FILE_CELLS, "cells")
        flat = [f.name for f in parquet.read_schema(path) if not types.is_nested(f.type)]
        return _from_frame(str(path), pd.read_parquet(path, columns=flat).rename(columns=str))
    except (ArrowException, OSError) as error:
        raise InputError(f"{path} is a damaged Parquet file. Export it again.") from error


def _workbook(path: Path, options: Reading) -> list[Sheet]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check(f"{path} unpacks to", unpacked, limits.WORKBOOK_BYTES, "bytes")
        with warnings.catch_warnings(), path.open("rb") as file:
            warnings.simplefilter("ignore")  # about styles
            pages = load_workbook(file, read_only=True, data_only=True).worksheets
            titles = [page.title for page in pages]
            for title in set(options.sheets) - set(titles):
                raise InputError(f"{path} has no sheet '{title}'. It has {listed(titles, 20)}.")
            return [
                _page(path, page.title if len(pages) > 1 else "", page)
                for page in pages
                if page.title in (options.sheets or titles)
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own
        raise InputError(f"{path} is damaged, or is no xlsx workbook. Save it as one.") from error


def _page(path: Path, title: str, page: Any) -> Sheet:
    name = f"{path}, sheet {title}" if title else str(path)
    page.reset_dimensions()  # a file may claim to be far larger or smaller than it is
    rows, width = [], 0
    for row in page.iter_rows(values_only=True):
        rows.append(row)
        width = max(width, len(row))
        limits.check(f"{name} has at least", len(rows) * width, limits.WORKBOOK_CELLS, "cells")
    block = np.full((len(rows), width), None, object)
    for cells, row in zip(block, rows):
        cells[: len(row)] = row
    return replace(_from_blocks(name, [block], True), file=str(path), title=title)


def _geojson(path: Path, encoding: str) -> Sheet:
    try:
        document, rows = json.loads(path.read_text(encoding).lstrip("\ufeff")), []
        for feature in document["features"]:
            geometry = feature.get("geometry") or {"type": "Point", "coordinates": [None, None]}
            points = np.array(geometry["coordinates"], float, ndmin=2)
            if geometry["type"] not in ("Point", "MultiPoint") or len(points) > 1:
                raise InputError(f"{path} has a {geometry['type']}. Give one point for each site.")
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
        raise InputError(f"{path} is no GeoJSON collection of points. Export it as one.") from error
    return replace(_from_frame(str(path), pd.DataFrame(rows)), crs=crs)
