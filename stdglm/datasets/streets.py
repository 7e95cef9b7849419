"""Counted sites with their street lines, made from their publishers' own files."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from stdglm.datasets.cities import as_one_day
from stdglm.datasets.downloads import checked
from stdglm.intake.known_sites import known_sites
from stdglm.intake.streets import take_in_streets, transformed
from stdglm.panel.panel import Panel
from stdglm.reading.options import Notes
from stdglm.reading.streets.lines import Lines, read_lines
from stdglm.streets.network import DEGREES, FARTHEST

_SAME_STREET = 25  # feet, between a centreline and the bike network


class CountedStreets(NamedTuple):
    sites: pd.DataFrame  # site, longitude, latitude and aadb
    lines: Lines
    covariates: tuple[str, ...] = ()

    def panel(self) -> Panel:
        """Without the sites that lie far from any line."""
        panel = known_sites([self.sites], "aadb").panel
        network = take_in_streets(self.lines, panel.sites, self.covariates, Notes()).network
        near = network.distances(network.on_plane(panel.sites)) <= FARTHEST
        return as_one_day(replace(panel.subset(sites=near), streets=network))


def _files(name: str) -> dict[str, Path]:
    return {path.name: path for path in checked(name)}


def cambridgeshire() -> CountedStreets:
    """Each site's mean over the years of 2008–19 in which it was really counted."""
    import rdata

    files = _files("cambridgeshire")
    counts = pd.read_csv(files["dft_aadf_local_authority_id_97.csv"])
    counts = counts[(counts["estimation_method"] == "Counted") & counts["year"].between(2008, 2019)]
    sites = (
        counts.sort_values("year")
        .groupby("count_point_id")
        .agg(
            longitude=("longitude", "last"),
            latitude=("latitude", "last"),
            aadb=("pedal_cycles", "mean"),
        )
    )
    major = read_lines(files["02_lines_major.gpkg"], Notes())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about R's classes of geometry
        minor = rdata.read_rds(files["07_lines_minor.RDS"])
    shapes = np.append(major.shapes, [shapely.LineString(np.asarray(x)) for x in minor["geom"]])
    attributes = pd.concat(
        [
            major.attributes[["highway", "name", "ref"]],
            pd.DataFrame({"highway": list(minor["highway"])}),
        ],
        ignore_index=True,
    )
    lines = Lines(shapes, attributes, CRS("EPSG:27700"), "Cambridgeshire's streets")
    return CountedStreets(sites.rename_axis("site").reset_index(), lines)


def philadelphia() -> CountedStreets:
    """A site is a block. Its directions are added, each as the mean of its counts."""
    import pyogrio

    files = _files("philadelphia")
    about, _, _, columns = pyogrio.raw.read(files["DVRPC_Bicycle_Counts.geojson"])
    counts = pd.DataFrame(dict(zip(about["fields"], columns))).query("CO_NAME == 'Philadelphia'")
    road = (
        counts["ROAD"]
        .str.lower()
        .str.replace(r" (\w+bound|[nsew]b|inner|outer)\b.*", "", regex=True)
    )
    ends = (
        counts[["FROMLMT", "TOLMT"]]
        .fillna("")
        .apply(lambda x: " - ".join(sorted(x.str.lower())), axis=1)
    )
    blocks = counts.assign(
        site=road + ": " + ends, longitude=counts["LONGITUDE"], latitude=counts["LATITUDE"]
    )
    ways = blocks.pivot_table("ADB", "site", "CNTDIR")
    aadb = (
        ways.drop(columns="both").sum(axis=1, min_count=1).mask(ways["both"].notna(), ways["both"])
    )
    sites = blocks.groupby("site")[["longitude", "latitude"]].median().assign(aadb=aadb)

    centre, routes = (
        read_lines(files[x], Notes()) for x in ("street_centerline.shp", "Bike_Network.geojson")
    )
    assert centre.crs is not None
    tree = shapely.STRtree(transformed(routes.shapes, routes.crs, centre.crs.to_wkt()))
    middles = shapely.line_interpolate_point(centre.shapes, 0.5, normalized=True)
    line, route = tree.query_nearest(middles, _SAME_STREET, all_matches=False)
    covariates = ("STREETNAME", "CLASS", "TYPE")
    attributes = (
        routes.attributes.loc[route, list(covariates)].set_axis(line).reindex(range(len(middles)))
    )
    lines = replace(centre, attributes=attributes, source="Philadelphia's streets")
    return CountedStreets(sites.reset_index(), lines, covariates)


STREET_SETS: dict[str, Callable[[], CountedStreets]] = {
    "cambridgeshire": cambridgeshire,
    "philadelphia": philadelphia,
}


def lines_table(lines: Lines) -> pd.DataFrame:
    return lines.attributes.assign(geometry=transformed(lines.shapes, lines.crs, DEGREES))
