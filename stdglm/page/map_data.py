"""The sites and the streets on the map's plane. Degrees become Web Mercator, as tiles are."""

from typing import Any

import numpy as np
import pandas as pd

from stdglm.arrays import Floats

TILES = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
_MOST_STREET_POINTS, _STREET_GRID = 400_000, 200_000
_EQUATOR_KM = 40_075


def map_data(sites: pd.DataFrame, streets: list[Floats]) -> dict[str, Any] | None:
    """y runs down. On the Mercator plane the whole world is the unit square."""
    if not (placed := sites.iloc[:, 0].notna().to_numpy()).any():
        return None
    degrees, given = "longitude" in sites, sites.to_numpy(float)
    project = _mercator if degrees else lambda points: points * [1, -1]
    points = project(given)
    origin = np.nanmean(points, axis=0)
    # Streets are whole numbers of this step from the origin, which keeps the page small.
    extent = np.ptp(points[placed], axis=0).max() or (1e-4 if degrees else 1)
    step, stride = extent / _STREET_GRID, 1 + sum(map(len, streets)) // _MOST_STREET_POINTS
    path = []
    for line in streets:
        grid = ((project(np.vstack([line[:-1:stride], line[-1]])) - origin) / step).round()
        moves = " ".join(map(str, np.diff(grid, axis=0).astype(int).ravel()))
        path.append(f"M{grid[0, 0]:.0f} {grid[0, 1]:.0f}l{moves}")
    return {
        "points": [x if own else None for x, own in zip(points.tolist(), placed)],
        "km": _EQUATOR_KM * np.cos(np.radians(np.nanmean(given[:, 1]))) if degrees else None,
        "tiles": TILES if degrees else None,
        "extent": extent,
        "streets": {"path": "".join(path), "origin": origin.tolist(), "step": step},
    }


def _mercator(degrees: Floats) -> Floats:
    north = np.radians(degrees[:, 1].clip(-85, 85))
    return np.column_stack([degrees[:, 0] / 360 + 0.5, 0.5 - np.arcsinh(np.tan(north)) / 2 / np.pi])
