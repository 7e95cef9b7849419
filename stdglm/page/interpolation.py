"""The page of `stdglm interpolate`, and its sentences."""

import numpy as np
import pandas as pd
import shapely

from stdglm.answers.interpolate import Interpolation
from stdglm.intake.streets import transformed
from stdglm.page.map_data import map_data
from stdglm.page.templates import filled, shown_names
from stdglm.page.tiles import OPENSTREETMAP, Tiles
from stdglm.phrases import plural
from stdglm.reading.streets.lines import simple_lines
from stdglm.streets.network import DEGREES

_FEW_SITES, _MOST_SITES_SHOWN = 30, 5000
_LIMITS = np.array([3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000])
_BANDS = 5


def render_interpolation(
    found: Interpolation,
    table: pd.DataFrame,
    validation: pd.DataFrame,
    lines: pd.DataFrame | None,
    tiles: Tiles = OPENSTREETMAP,
) -> str:
    known = table["given"].notna()
    shown = table if len(table) <= _MOST_SITES_SHOWN else table[known][:_MOST_SITES_SHOWN]
    sites, shapes = found.known.panel.sites.loc[shown["site"]], np.zeros(0, object)
    rows = shown.assign(site=range(len(shown)), year=0, days_observed=shown["given"].notna())
    data = {
        **shown_names(shown["site"].tolist(), found.known.labels),
        "aadb": rows.drop(columns="given").round(1).to_dict("list"),
        "plain": lines is not None,
    }
    if lines is not None and found.streets is not None:
        shapes, owners = simple_lines(lines["geometry"].to_numpy())
        points = transformed(
            shapely.points(sites.to_numpy(float)), found.streets.network.system, DEGREES
        )
        sites = pd.DataFrame(shapely.get_coordinates(points), columns=["longitude", "latitude"])
        data["lines"] = _line_data(lines.iloc[owners])
    data["map"] = map_data(sites, shapes, whole=True, tiles=tiles)
    return filled(
        "interpolation.html",
        data=data,
        lead=describe_validation(validation),
        facts=describe_interpolation(found, lines),
        aadb=rows.to_dict("records"),
        hidden=len(table) - len(shown),
        notes=found.known.notes,
        from_osm=found.streets is not None and found.streets.from_osm,
    )


def _line_data(lines: pd.DataFrame) -> dict[str, object]:
    """Bands are a factor of three wide, since an interval is too. The top one holds the busiest."""
    top = max(np.searchsorted(_LIMITS, lines["median"].quantile(0.995), "right"), _BANDS - 1)
    limits = _LIMITS[top - _BANDS + 1 : top]
    columns = [name for name in lines if "nam" in str(name).lower() or name == "ref"]
    names = pd.Series("", lines.index, "str")
    for column in columns:
        names = names.mask(names == "", lines[column].astype("str").fillna(""))
    codes, distinct = pd.factorize(names)
    return {
        "limits": limits.tolist(),
        "values": lines[["median", "q2.5", "q97.5"]].round().astype(int).to_numpy().tolist(),
        "band": np.searchsorted(limits, lines["median"].round(), "right").tolist(),
        "extrapolated": lines["extrapolated"].astype(int).tolist(),
        "name": codes.tolist(),
        "names": distinct.tolist(),
    }


def describe_validation(validation: pd.DataFrame) -> list[str]:
    if validation.empty:
        return [
            "The known sites all lie at one place, so the predictions cannot be tested. Do not "
            "trust them."
        ]
    given, guesses = validation["given"], validation[["median", "distance_weighting"]]
    ours, theirs = guesses.sub(given, axis=0).abs().mean()
    factor, their_factor = np.exp(np.log1p(guesses).sub(np.log1p(given), axis=0).abs().median())
    held = given.between(validation["q2.5"], validation["q97.5"]).mean()
    sentences = [
        f"When each of your {len(given):,} known sites was hidden, its prediction was typically "
        "off by a factor of "
        f"{factor:.1f}, against {their_factor:.1f} by distance weighting. On average it was off "
        f"by {ours:,.0f} a day, "
        f"against {theirs:,.0f}. The 95% intervals held at {held:.0%} of the sites."
    ]
    if len(given) < _FEW_SITES:
        sentences.append("So few sites give only a rough idea.")
    return sentences


def describe_interpolation(found: Interpolation, lines: pd.DataFrame | None) -> list[str]:
    known, year = found.known.panel.known, found.known.year
    sentences = [f"The predictions rest on {known.sum():,} given AADBs."]
    if not known.all():
        sentences.append(f"Predicted {plural(int((~known).sum()), 'site')}.")
    if lines is not None:
        sentences.append(
            f"Predicted {plural(len(lines), 'line')}, of which {lines['extrapolated'].mean():.0%} "
            "are unlike any counted one. "
            "Those are marked as extrapolated, and the test above says nothing about them."
        )
    if year is not None:
        sentences.append(f"The AADBs are those of {year} (--year).")
    return [
        *sentences,
        "The predictions are computed without sampling, so another seed changes none of them.",
    ]
