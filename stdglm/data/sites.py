"""Reading a site list, and projecting longitude and latitude to kilometres."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pyproj import Proj

from stdglm.arrays import Floats
from stdglm.data.tables import Source, Table, read_table
from stdglm.errors import FitWarning, InputError

DEGREES, PLANAR = ["longitude", "latitude"], ["x", "y"]


def read_sites(source: Source, covariates: Sequence[str] = ()) -> pd.DataFrame:
    """A frame indexed by site: two coordinates, then whichever of `covariates` the list has."""
    table = read_table(source, "sites")
    table.require("site")
    axes = next((pair for pair in (DEGREES, PLANAR) if set(pair) <= set(table.cells)), None)
    if axes is None:
        raise InputError(
            f"{table.name} has no coordinates. Give columns longitude,latitude or x,y; "
            f"it has {', '.join(table.cells.columns)}."
        )
    columns = [*axes, *(name for name in covariates if name in table.cells)]
    sites = pd.DataFrame({name: table.numbers(name) for name in columns})
    for name in columns:
        cause = "the site has no coordinates" if name in axes else "the covariate is missing"
        table.refuse(sites[name].isna(), name, f"is empty, so {cause}. Fill it in.")
    if axes == DEGREES:
        _check_degrees(table, sites)
    else:
        _doubt_planar(table, sites)
    sites = sites.assign(site=table.text("site")).drop_duplicates()
    table.refuse(sites["site"].duplicated(), "site", "is listed twice, differently. Keep one row.")
    sites = sites.set_index("site")
    sites.attrs["source"] = table.name
    return sites


def _check_degrees(table: Table, sites: pd.DataFrame) -> None:
    for name, limit in (("longitude", 180), ("latitude", 90)):
        table.refuse(
            sites[name].abs() > limit,
            name,
            f"is not in degrees (−{limit} to {limit}). If these are metres, name the columns x,y; "
            "if longitude and latitude are swapped, swap them back.",
        )


def _doubt_planar(table: Table, sites: pd.DataFrame) -> None:
    points = sites[PLANAR].to_numpy()
    if 5 < np.abs(points).max() <= 180 and 0 < np.ptp(points, axis=0).max() < 1:
        warnings.warn(
            f"{table.name}: x and y look like degrees, but are taken as planar. "
            "If they are degrees, name the columns longitude,latitude.",
            FitWarning,
            stacklevel=2,
        )


def to_plane(sites: pd.DataFrame, origin: pd.Series) -> Floats:
    """Coordinates (n, 2). Degrees become kilometres, azimuthal equidistant about `origin`."""
    if "longitude" not in sites:
        return sites[PLANAR].to_numpy(float)
    project = Proj(
        proj="aeqd", lon_0=origin["longitude"], lat_0=origin["latitude"], ellps="WGS84", units="km"
    )
    return np.column_stack(project(sites["longitude"].tolist(), sites["latitude"].tolist()))


def central_site(sites: pd.DataFrame) -> pd.Series:
    """The site nearest the median of the coordinates: an origin even across the date line."""
    points = sites.iloc[:, :2]
    return points.iloc[int(((points - points.median()) ** 2).sum(axis=1).argmin())]
