"""Parquet files, within the limit on unpacked size."""

from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import Any

import pandas as pd

from stdglm import limits
from stdglm.errors import InputError
from stdglm.reading.files.sheets import Sheet, from_frame


def read_parquet(path: Path, name: str) -> Sheet:
    from pyarrow import ArrowException, parquet, types

    try:
        about = parquet.read_metadata(path)
        limits.check(f"{name} has", about.num_rows * about.num_columns, limits.FILE_CELLS, "cells")
        flat = [f.name for f in parquet.read_schema(path) if not types.is_nested(f.type)]
        for size in accumulate(_sizes(path, about, flat)):
            limits.check(f"{name} unpacks to at least", size, limits.UNPACKED_BYTES, "bytes")
        return from_frame(name, pd.read_parquet(path, columns=flat).rename(columns=str))
    except InputError:
        raise
    except (ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{name} is a damaged Parquet file. Export it again.") from error


def _sizes(path: Path, about: Any, columns: list[str]) -> Iterator[int]:
    """The bytes of the values, piece by piece, each known before it takes much memory."""
    from pyarrow import compute, parquet, types

    for j, column in enumerate(about.schema):
        if column.path not in columns:
            continue
        chunks = [about.row_group(k).column(j) for k in range(about.num_row_groups)]
        stored = sum(chunk.total_uncompressed_size for chunk in chunks)
        yield max(stored, about.num_rows * column.length)
        if column.physical_type != "BYTE_ARRAY":
            continue
        # The metadata counts a repeated text once, so texts are measured without expanding them.
        # Those stored by their shared prefixes allow that only a few at a time.
        delta = any(x.startswith("DELTA") for chunk in chunks for x in chunk.encodings)
        yield -stored
        with parquet.ParquetFile(path, read_dictionary=None if delta else [column.path]) as file:
            for batch in file.iter_batches(256 if delta else 2**20, columns=[column.path]):
                if types.is_dictionary((texts := batch.column(0)).type):
                    lengths = compute.binary_length(texts.dictionary).take(texts.indices)
                    yield compute.sum(lengths, min_count=0).as_py()
                else:
                    yield texts.nbytes
