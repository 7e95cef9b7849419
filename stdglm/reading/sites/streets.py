"""Streets for the map: the lines of a GeoJSON file, in the sites' own coordinate system."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS
from pyproj.exceptions import ProjError

from stdglm import limits
from stdglm.arrays import Floats
from stdglm.errors import InputError

_MARGIN = 0.5  # of the sites' extent; lines beyond it are left out
_LEAST_MARGIN_IN_DEGREES = 0.05
_WAY_OUT = "Export the lines again in WGS 84 (EPSG:4326), with longitude first."


def read_streets(source: str | os.PathLike[str], sites: pd.DataFrame) -> list[Floats]:
    """The lines near the sites, each as (points, 2)."""
    points, degrees = sites.dropna().to_numpy(float), "longitude" in sites
    if not len(points):
        raise InputError(
            "The sites have no coordinates, so there is no map for --streets. Give --sites."
        )
    lines, crs = _parsed(Path(source))
    if not lines:
        raise InputError(f"{source} has no lines. Give a GeoJSON file of streets or paths.")
    if degrees and crs is not None and not _is_in_degrees(crs):
        raise InputError(f"{source} is in another coordinate system, {crs}. {_WAY_OUT}")
    if degrees and any((np.abs(line) > [180, 90]).any() for line in lines):
        raise InputError(
            f"{source} is in another coordinate system: its numbers are not degrees. {_WAY_OUT}"
        )
    margin = max(_MARGIN * np.ptp(points, axis=0).max(), _LEAST_MARGIN_IN_DEGREES * degrees)
    low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
    near = [x for x in lines if (x.max(axis=0) >= low).all() and (x.min(axis=0) <= high).all()]
    if not near:
        (x, y), (east, north) = lines[0][0], points[0]
        raise InputError(
            f"{source}: no line comes near the sites. The first starts at {x:g}, {y:g}, and a site "
            f"lies at {east:g}, {north:g}, so they may be in another coordinate system. "
            + (_WAY_OUT if degrees else "Give the lines in the system of the sites' x and y.")
        )
    return near


def _parsed(path: Path) -> tuple[list[Floats], str | None]:
    try:
        limits.check(f"{path} has", path.stat().st_size, limits.FILE_BYTES, "bytes")
        raw = path.read_bytes()
        # Only coordinates are read, so a street's name may be in any code page.
        document = json.loads(raw.decode(json.detect_encoding(raw), "replace"))
        lines = [np.array([p[:2] for p in x], float) for x in _lines(document) if len(x) > 1]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name")
        if not all(x.shape[1] == 2 and np.isfinite(x).all() for x in lines):
            raise ValueError
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is no GeoJSON, or is damaged. Export it again.") from error
    return lines, crs


def _lines(node: Any) -> Iterator[Any]:
    match node and node["type"]:
        case "FeatureCollection" | "GeometryCollection":
            for child in node.get("features") or node.get("geometries") or ():
                yield from _lines(child)
        case "Feature":
            yield from _lines(node["geometry"])
        case "LineString":
            yield node["coordinates"]
        case "MultiLineString":
            yield from node["coordinates"]


def _is_in_degrees(crs: str) -> bool:
    try:
        return bool(CRS.from_user_input(crs).is_geographic)
    except ProjError:
        return False
