"""Finding the coordinates of a site list, and reading them as degrees or as planar."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from stdglm.arrays import Floats
from stdglm.errors import FitWarning, InputError
from stdglm.reading import words
from stdglm.reading.options import Reading
from stdglm.reading.tables.numbers import matching, read_numbers
from stdglm.reading.tables.table import Table

DEGREES, PLANAR = ["longitude", "latitude"], ["x", "y"]
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_PAIR = rf"(?:point ?z? ?)?[(\[]? ?({_NUMBER})(?:, ?|; ?| )({_NUMBER})(?: 0)? ?[)\]]?"
_BESIDES = words.UNIT | words.POSITION | words.PLACE | words.DEVICE | {"m", "km", "utm", "n"}


def names_coordinates(row: list[str]) -> bool:
    placing = words.LATITUDE | words.EASTING | words.POSITION - {"2"}
    return any(words.says(cell, placing, _BESIDES | words.LONGITUDE) for cell in row)


def coordinate_columns(table: Table, options: Reading) -> tuple[list[int], list[str]]:
    """East then north, or one column that holds both."""

    def named(vocabulary: frozenset[str], letter: str) -> list[int]:
        besides = _BESIDES | ({"x", "y"} if len(letter) > 1 else set())
        headers = enumerate(table.headers)
        return [j for j, h in headers if words.says(h, vocabulary, besides) or h.lower() == letter][
            :1
        ]

    if options.coordinate_columns:
        return [table.column(name) for name in options.coordinate_columns][:2], DEGREES
    degrees = named(words.LONGITUDE, "lon") + named(words.LATITUDE, "lat")
    planar = named(words.EASTING - {"x"}, "e") or named(frozenset("x"), "x")
    planar += named(words.NORTHING - {"y"}, "n") or named(frozenset("y"), "y")
    # In German, these two may also be a length and a width.
    doubtful = len(set(planar)) == 2 and [words.fold(table.headers[j]) for j in degrees] == [
        "lange",
        "breite",
    ]
    for pair, axes in ((degrees * (not doubtful), DEGREES), (planar, PLANAR)):
        if len(set(pair)) == 2:
            return pair, axes
    sample = table.codes[:200]
    pairs = matching(table.sheet, sample, f"(?i:{_PAIR})") & matching(
        table.sheet, sample, r".*\d[.,]\d.*[.,]\d.*|(?i:point).*"
    )
    return np.flatnonzero(pairs.mean(axis=0) > 0.5).tolist()[:1], DEGREES


def read_points(
    table: Table, columns: list[int], axes: list[str], options: Reading
) -> tuple[Floats, list[str]]:
    for j in columns if len(columns) == 2 else ():
        table.refuse(
            matching(
                table.sheet, table.codes[:, j], r"-?\d{1,3}(\.\d{3}){2,}|-?\d{1,3}(,\d{3}){2,}"
            )
            & (axes == DEGREES),
            j,
            "is a coordinate that a spreadsheet has ruined: its decimal point is lost, and cannot "
            "be guessed. Export the list again, with the coordinates as text.",
        )
    crs = options.crs or table.sheet.crs
    if (
        axes == DEGREES
        and not crs
        and matching(table.sheet, table.codes[:, columns], r"-?\d+,\d+").any()
    ):
        options = replace(options, decimal=",")  # degrees have no thousands
    points = (
        read_numbers(table, columns, options)
        if len(columns) == 2
        else _pairs(table, columns[0], crs)
    )
    columns = (columns * 2)[:2]
    for k, j in enumerate(columns):
        table.refuse(
            np.isnan(points[:, k]), j, "is empty, so the site has no coordinates. Fill it in."
        )
    if crs:
        try:
            to_degrees = Transformer.from_crs(CRS.from_user_input(crs), "EPSG:4326", always_xy=True)
        except ProjError as error:
            raise InputError(
                f"crs is '{crs}', which is unknown. Give one like EPSG:25832."
            ) from error
        if not to_degrees.source_crs.is_geographic and np.abs(points).max() <= 180:  # type: ignore[union-attr]
            raise InputError(f"{table.name} seems to be in degrees, not in {crs}. Leave out --crs.")
        points = np.column_stack(to_degrees.transform(points[:, 0].tolist(), points[:, 1].tolist()))
        axes = DEGREES
    if axes == DEGREES:
        for k, limit in enumerate((180, 90)):
            table.refuse(
                ~(np.abs(points[:, k]) <= limit),
                columns[k],
                f"is not in degrees (−{limit} to {limit}). If these are metres, give their system "
                "with --crs or name the columns x,y; if longitude and latitude are swapped, swap "
                "them back.",
            )
    elif 5 < np.abs(points).max() <= 180 and 0 < np.ptp(points, axis=0).max() < 1:
        warnings.warn(
            f"{table.name}: x and y look like degrees, but are taken as planar. "
            "If they are degrees, give --crs EPSG:4326.",
            FitWarning,
            stacklevel=2,
        )
    return points, axes


def _pairs(table: Table, column: int, crs: str | None) -> Floats:
    """`lat, lon` by custom; but east comes first in WKT, in metres, or if the header says so."""
    text = pd.Series(np.asarray(table.labels(column), object))
    parts = text.str.extract(f"(?i)^{_PAIR}$")
    table.refuse(
        (parts[0].isna() & (text != "")).to_numpy(),
        column,
        "is no pair of coordinates. Write it like 48.11, -1.68.",
    )
    points = parts.apply(lambda x: x.str.replace(",", ".").astype(float)).to_numpy()
    header = words.fold(table.headers[column])
    east_first = (
        bool(re.search(r"lon.*lat|\bx\W?y\b", header)) or text.str.match(r"(?i)point|\[").any()
    )
    return points if east_first or (crs and np.nanmax(np.abs(points)) > 180) else points[:, ::-1]
