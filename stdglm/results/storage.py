"""A fit as one netCDF file. docs/files.md describes the format."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from stdglm.compat import ABSENT_ATTRIBUTES
from stdglm.errors import InputError
from stdglm.mcmc.chains import Schedule
from stdglm.models.base import Model
from stdglm.panel.calendar import Calendar
from stdglm.panel.corrections import Correction
from stdglm.panel.hours import Hours
from stdglm.panel.panel import Panel
from stdglm.panel.traits import Traits
from stdglm.streets.graph import Graph
from stdglm.streets.network import Network
from stdglm.version import __version__

FORMAT_VERSION = 6


def as_bytes(panel: Panel, model: Model, schedule: Schedule, posterior: xr.DataTree) -> bytes:
    tree, options = panel_tree(panel), cast(Any, model)
    for name, node in posterior.children.items():
        tree[name] = _plain_labels(node.to_dataset())
    tree.attrs |= {
        "format_version": model.format_version,
        "stdglm_version": __version__,
        "model": model.name,
        "options": _json(asdict(options)),
        "schedule": _json(asdict(schedule)),
    }
    # HDF5 can crash the process when a disk fills under it, so it only ever writes to memory.
    return bytes(tree.to_netcdf(engine="h5netcdf"))


def panel_tree(panel: Panel) -> xr.DataTree:
    data = xr.Dataset(
        {"count": (("time", "site"), panel.counts)}
        | {axis: ("site", values.to_numpy()) for axis, values in panel.sites.items()},
        {"time": panel.times, "site": panel.sites.index.to_numpy(object)},
    )
    # A covariate's name is the user's text, which netCDF may not allow as a variable name.
    covariates = panel.covariates.rename_vars(
        {name: f"x{j}" for j, name in enumerate(panel.covariate_names)}
    )
    groups = {"data": data, "covariates": covariates.drop_attrs()}
    if panel.hours is not None:
        arrays = {part.name: getattr(panel.hours, part.name) for part in fields(panel.hours)}
        dims = ("time", "site", "hour")
        groups["hours"] = xr.Dataset({name: (dims[: x.ndim], x) for name, x in arrays.items()})
    if panel.streets is not None:
        groups["streets"] = _street_group(panel.streets)
    tree = xr.DataTree.from_dict({name: _plain_labels(group) for name, group in groups.items()})
    tree.attrs = {
        "step": panel.step,
        "covariate_names": _json(panel.covariate_names),
        "traits": _json(asdict(panel.traits)),
        "calendar": _json(asdict(panel.calendar)),
        "corrections": _json([_stored_correction(row) for row in panel.corrections]),
    }
    return tree


def read(path: Path) -> tuple[Panel, Model, Schedule, xr.DataTree]:
    from stdglm.compat.upgrade import stored_model  # which imports every model

    if not path.is_file():
        raise InputError(f"{path} does not exist. Give the folder that `stdglm fit` wrote.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            tree = opened.load()
        version = int(tree.attrs["format_version"])
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not a saved fit. Fit again.") from error
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this stdglm reads up to {FORMAT_VERSION}. "
            "Upgrade stdglm."
        )
    return (
        stored_panel(tree, str(path)),
        stored_model(tree),
        Schedule(**json.loads(tree.attrs["schedule"])),
        xr.DataTree.from_dict({name: tree[name].to_dataset() for name in ("posterior", "latent")}),
    )


def stored_panel(tree: xr.DataTree, source: str) -> Panel:
    """The inverse of `panel_tree`. `source` names the file in messages."""
    attributes = ABSENT_ATTRIBUTES | tree.attrs
    data, stored = tree["data"].to_dataset(), tree["covariates"].to_dataset()
    names = json.loads(tree.attrs["covariate_names"])
    hours = tree["hours"].to_dataset() if "hours" in tree else None
    return Panel(
        data["count"].to_numpy(),
        pd.DatetimeIndex(data["time"]).as_unit("s"),
        pd.DataFrame(data.drop_dims("time").to_pandas()),
        xr.Dataset({x: stored[f"x{j}"].assign_attrs(source=source) for j, x in enumerate(names)}),
        tree.attrs["step"],
        None if hours is None else Hours(**{str(k): x.to_numpy() for k, x in hours.items()}),
        Traits.from_json(json.loads(attributes["traits"])),
        tuple(Correction(**row) for row in json.loads(attributes["corrections"])),
        _stored_streets(tree["streets"].to_dataset()) if "streets" in tree else None,
        Calendar.from_json(json.loads(attributes["calendar"])),
    )


def _stored_correction(row: Correction) -> dict[str, Any]:
    return {name: x for name, x in row._asdict().items() if name != "into" or x is not None}


def _street_group(network: Network) -> xr.Dataset:
    """With the features as they were computed, so that a later release predicts from the same."""
    points, line = shapely.get_coordinates(network.lines, return_index=True)
    graph, edges = network.graph, network.edges
    return xr.Dataset(
        {
            "points": (("vertex", "axis"), points),
            "line": ("vertex", line.astype(np.int32)),
            "edge_line": ("edge", graph.lines.astype(np.int32)),
            "nodes": (("edge", "end"), graph.nodes.astype(np.int32)),
            "along": (("edge", "end"), graph.along),
            **{f"x{j}": ("edge", edges[name].to_numpy()) for j, name in enumerate(edges)},
        },
        attrs={"plane": network.plane, "system": network.system, "names": _json(list(edges))},
    )


def _stored_streets(group: xr.Dataset) -> Network:
    arrays = {name: x.to_numpy() for name, x in group.items()}
    names = json.loads(group.attrs["names"])
    return Network(
        shapely.linestrings(arrays["points"], indices=arrays["line"]),
        group.attrs["plane"],
        group.attrs["system"],
        Graph(arrays["edge_line"], arrays["nodes"], arrays["along"]),
        pd.DataFrame({name: arrays[f"x{j}"] for j, name in enumerate(names)}),
    )


def _json(value: object) -> str:
    return json.dumps(value, default=lambda x: np.asarray(x).tolist())


def _plain_labels(group: xr.Dataset) -> xr.Dataset:
    """pandas' own string type cannot be written."""
    text = [name for name, index in group.indexes.items() if pd.api.types.is_string_dtype(index)]
    return group.assign_coords({name: np.array(list(group.indexes[name]), str) for name in text})
