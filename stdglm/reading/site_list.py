"""A site list: every name of each site, its coordinates, and any covariates."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from stdglm.arrays import Floats
from stdglm.errors import FitWarning, InputError
from stdglm.reading import words
from stdglm.reading.header import table_under
from stdglm.reading.numbers import matching, read_numbers
from stdglm.reading.options import DEFAULT, Notes, Reading
from stdglm.reading.sheets import Source, read_sheets
from stdglm.reading.table import Table

DEGREES, PLANAR = ["longitude", "latitude"], ["x", "y"]
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_PAIR = rf"(?:point ?z? ?)?[(\[]? ?({_NUMBER})(?:, ?|; ?| )({_NUMBER})(?: 0)? ?[)\]]?"
_BESIDES = words.UNIT | words.POSITION | words.PLACE | words.DEVICE | {"m", "km", "utm", "n"}


class NoCoordinates(InputError):
    pass


@dataclass(frozen=True)
class SiteList:
    frame: pd.DataFrame  # indexed by site: two coordinates, then covariates
    aliases: dict[str, list[str]]  # each site's other ids and names
    labels: dict[str, str]  # its name for people, where the index is an id
    source: str


def read_site_list(
    source: Source,
    covariates: Sequence[str] = (),
    options: Reading = DEFAULT,
    notes: Notes | None = None,
) -> SiteList:
    """It keeps whichever of `covariates` the list has."""
    notes = notes or Notes()
    sheets = read_sheets(source, "sites", Reading(encoding=options.encoding), notes)
    tables = [table_under(s, _is_header, notes) for s in sheets if s.codes.any()]
    tables = [table for table in tables if len(table.rows)]
    if not tables:
        raise InputError(
            f"{sheets[0].name} is empty: it has no rows of sites. Give a file with data."
        )
    table = next((t for t in tables if _coordinate_columns(t, DEFAULT)[0]), tables[0])
    columns, axes = _coordinate_columns(table, options)
    if not columns:
        raise NoCoordinates(
            f"{table.name} has no coordinates. Give columns longitude,latitude or x,y, or "
            "name them "
            f"with --coordinate-column; it has {table.shown_headers}."
        )
    named = _name_columns(table, columns, options)
    table = _without_remarks(table, named[0], columns)
    table.refuse(
        table.codes[:, named[0]] == 0, named[0], "is empty. Fill in the site, or remove the row."
    )
    points, axes = _points(table, columns, axes, options)
    frame = pd.DataFrame(points, columns=axes)
    keys = {words.key(header) for header in table.headers}
    for name in (name for name in covariates if words.key(name) in keys):
        column = table.column(name)
        frame[name] = read_numbers(table, [column], options)[:, 0]
        table.refuse(
            frame[name].isna().to_numpy(),
            column,
            "is empty, so the covariate is missing. Fill it in.",
        )

    names = pd.DataFrame({j: np.asarray(table.labels(j), object) for j in named})
    frame = frame.assign(site=names[named[0]])
    first = ~frame.duplicated()
    # Two sites that share an id go by their names. That is a fault only if counts use the id.
    shared = frame["site"].isin(frame["site"][first][frame["site"][first].duplicated()])
    if len(named) > 1:
        frame["site"] = frame["site"].where(
            ~shared, names[named].agg(" ".join, axis=1).map(lambda x: " ".join(x.split()))
        )
    table.refuse(
        (first & frame["site"].duplicated()).to_numpy(),
        named[0],
        "is listed twice, differently. Keep one row.",
    )
    frame, names = (
        frame[first].astype({"site": "str"}).set_index("site"),
        names[first].set_index(frame["site"][first]),
    )
    spoken = [j for j in named[1:] if words.mentions(table.headers[j], words.NAME)]
    shown = ", ".join(f"'{table.headers[j]}'" for j in columns)
    notes.understood.append(
        f"{table.name}: {len(frame)} sites in '{table.headers[named[0]]}', placed by {shown}."
    )
    aliases = dict(zip(names.index, names.to_numpy().tolist()))
    return SiteList(frame, aliases, names[spoken[0]].to_dict() if spoken else {}, table.name)


def _without_remarks(table: Table, name: int, coordinates: list[int]) -> Table:
    """Less any footnote, row of sums, or row of units under the headers."""
    sheet, codes = table.sheet, table.codes
    prose = matching(sheet, codes[:, 0], r".*(: |( \S+){5}).*|`+")
    remark = prose & ~codes[:, 1:].any(axis=1)
    remark[-1] |= words.says(sheet.text.iloc[codes[-1, name]], words.TOTAL)
    units = r"(?i)[(\[]?(°|deg\w*|k?m|wgs ?84)[)\]]?|[(\[]\D*[)\]]"
    remark[0] |= matching(sheet, codes[0, coordinates], units).all()
    return table.where(~remark) if not remark.all() else table


def _is_header(row: list[str]) -> bool:
    placing = words.LATITUDE | words.EASTING | words.POSITION - {"2"}
    return any(words.says(cell, placing, _BESIDES | words.LONGITUDE) for cell in row)


def _coordinate_columns(table: Table, options: Reading) -> tuple[list[int], list[str]]:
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


def _name_columns(table: Table, coordinates: list[int], options: Reading) -> list[int]:
    """The one that identifies a site, and then the others."""
    free = [j for j in range(len(table.headers)) if j not in coordinates and table.filled[j]]
    ranks = {j: words.site_rank(table.headers[j]) for j in free}
    named = sorted(
        (j for j in free if ranks[j]), key=lambda j: (table.filled[j] < len(table.rows), -ranks[j])
    )
    if options.site_id_column is not None:
        return list(dict.fromkeys([table.column(options.site_id_column), *named]))
    unique = [j for j in free if table.headers[j] and len(table.distinct(j)[0]) == len(table.rows)]
    unique = [
        j for j in unique if not matching(table.sheet, table.codes[:, j], r"-?\d+[.,]\d+").all()
    ]
    if not named and not unique:
        raise InputError(
            f"{table.name} has no column of site names among {table.shown_headers}. Name it "
            "with --site-id-column."
        )
    return named or unique[:1]


def _points(
    table: Table, columns: list[int], axes: list[str], options: Reading
) -> tuple[Floats, list[str]]:
    for j in columns if len(columns) == 2 else ():
        table.refuse(
            matching(
                table.sheet, table.codes[:, j], r"-?\d{1,3}(\.\d{3}){2,}|-?\d{1,3}(,\d{3}){2,}"
            )
            & (axes == DEGREES),
            j,
            "is a coordinate that a spreadsheet has ruined: its decimal point is lost, and "
            "cannot be "
            "guessed. Export the list again, with the coordinates as text.",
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
        points, axes = (
            np.column_stack(to_degrees.transform(points[:, 0].tolist(), points[:, 1].tolist())),
            DEGREES,
        )
    if axes == DEGREES:
        for k, limit in enumerate((180, 90)):
            table.refuse(
                ~(np.abs(points[:, k]) <= limit),
                columns[k],
                f"is not in degrees (−{limit} to {limit}). If these are metres, give their "
                "system with "
                "--crs or name the columns x,y; if longitude and latitude are swapped, swap "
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
