"""The `data` config group: a named set, a simulation, or a user's own files.

The readers are imported on use, since most runs need none of them.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from filelock import FileLock

import stdglm
from experiments.running.configured import call
from stdglm.atomic import replacing
from stdglm.datasets.cities import CITIES, read_city
from stdglm.datasets.downloads import checked, pins
from stdglm.datasets.named import load_dataset
from stdglm.datasets.simulate import Simulation
from stdglm.errors import InputError, NotInstalled, require_choice
from stdglm.intake.holidays import with_holidays
from stdglm.panel.panel import Panel
from stdglm.panel.traits import Traits

_ROOT = Path(stdglm.__file__).parents[1]
# The code that makes a panel, or stores it.
_PREPARING = [
    *(
        f"stdglm/{x}/**/*.py"
        for x in ("datasets", "intake", "panel", "quality", "reading", "streets")
    ),
    "stdglm/results/storage.py",
    "experiments/*/made_up.py",
]
_COUNTRIES = {name: city.country for name, city in CITIES.items()} | {"made_up_city": "CH-ZH"}


def load(entry: dict[str, Any]) -> tuple[Panel, Simulation | None]:
    """The panel, and the truth behind it if it is simulated."""
    data = call(entry)
    return (data.panel, data) if isinstance(data, Simulation) else (data, None)


def is_raw(entry: dict[str, Any]) -> bool:
    """Whether the panel still holds its outages, as that of `files` always does."""
    return bool(entry.get("raw", entry["_target_"] == "experiments.data.files"))


def named(dataset: str, years: Sequence[int] | None = None, drop: Sequence[str] = ()) -> Panel:
    """Optionally cut to some years, and without the covariates in `drop`."""
    panel = load_dataset(dataset)
    for name in set(drop) - set(panel.covariate_names):
        raise InputError(f"data.drop has '{name}', not one of {', '.join(panel.covariate_names)}.")
    panel = _in_years(panel, years, dataset)
    kept = [name for name in panel.covariate_names if name not in drop]
    return replace(panel, covariates=panel.covariates[kept])


def network(city: str, years: Sequence[int] | None, holidays: bool, files: str = "*") -> Panel:
    """One of the six cities, or the made-up one, with its public holidays.

    Only the files of counts that match the pattern `files` are read.
    """
    require_choice("data.city", city, list(_COUNTRIES))
    panel = _in_years(_read_once(city, files), years, city)
    return with_holidays(panel, _COUNTRIES[city]) if holidays else panel


def with_streets(place: str) -> Panel:
    """Published AADBs, with the network of their streets."""
    from stdglm.datasets.streets import STREET_SETS

    require_choice("data.place", place, [*STREET_SETS, "made_up_streets"])
    return _read_once(place)


def toronto_streets(folder: str) -> Panel:
    """AADBs at Toronto's junctions with their streets, from files that cannot be fetched."""
    from stdglm.datasets.streets import CountedStreets
    from stdglm.reading.options import Notes
    from stdglm.reading.streets.lines import read_lines

    sites, streets = Path(folder, "sites.csv"), Path(folder, "streets.geojson.gz")
    if not (sites.exists() and streets.exists()):
        raise NotInstalled(
            f"{folder} lacks {sites.name} or {streets.name}, and Toronto's cannot be fetched. "
            "Name the folder that holds them with data.folder."
        )
    table = pd.read_csv(sites).filter(["site", "longitude", "latitude", "aadb"])
    covariates = ("linear_nam", "fcode_desc", "Classification")
    return CountedStreets(table, read_lines(streets, Notes()), covariates).panel()


def _read(name: str, files: str) -> Panel:
    if name in CITIES:
        return read_city(name, files)
    if not name.startswith("made_up"):
        return load_dataset(name)
    from experiments.cases import made_up

    return made_up.city() if name == "made_up_city" else made_up.streets()


def _read_once(city: str, files: str = "*") -> Panel:
    """An archive takes up to a minute to read, so a sweep's runs share a copy of the panel."""
    from stdglm.results.storage import panel_tree, stored_panel

    code = sorted(x for pattern in _PREPARING for x in _ROOT.glob(pattern))
    chosen = repr((pins().get(city), files)).encode()
    key = hashlib.sha256(b"".join([*map(Path.read_bytes, code), chosen]))
    path = Path(".checkpoints", f"{city}-{key.hexdigest()[:16]}.nc")
    path.parent.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            with replacing(path) as (draft,):
                draft.write_bytes(panel_tree(_read(city, files)).to_netcdf(engine="h5netcdf"))
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        return stored_panel(tree.load(), city)


def _in_years(panel: Panel, years: Sequence[int] | None, name: str) -> Panel:
    if years is None:
        return panel
    cut = panel.subset(times=np.isin(panel.times.year, years))
    if not cut.counted.any():
        raise InputError(f"data.years is {years}, in which {name} has no counts.")
    return cut.subset(sites=cut.counted | ~panel.counted)


def us_sites(all_features: bool) -> Panel:
    """With Strava's and StreetLight's counts, or with every column of numbers."""
    if not all_features:
        return load_dataset("us_sites")
    table = pd.read_csv(checked("us_sites")[0]).select_dtypes("number").iloc[:, 1:]
    varying = table.drop(columns=["AADBT", "latitude", "longitude"]).nunique() > 1
    names = [x for x in varying.index[varying] if "AADB" not in x.upper()]
    panel = load_dataset("us_sites")
    values = table[names].fillna(table[names].median()).set_axis(panel.sites.index)
    return replace(panel, covariates=values.to_xarray(), traits=Traits())


def files(
    counts: str | Sequence[str],
    sites: str,
    covariates: str | None = None,
    site_covariates: Sequence[str] = (),
    step: str = "day",
) -> Panel:
    from stdglm.intake.take import take_in

    return take_in(
        counts if isinstance(counts, str) else list(counts),
        sites,
        covariates,
        site_covariates=site_covariates,
        step=step,
        keep_outages=True,
        hours=True,
    ).panel
