"""A fit as one netCDF file. docs/files.md describes the format."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.data.panel import Panel
from stdglm.errors import InputError
from stdglm.mcmc.chains import Schedule
from stdglm.models.base import Model
from stdglm.models.factor.format_1 import FactorFormat1
from stdglm.models.registry import make_model
from stdglm.version import __version__

FORMAT_VERSION = 2


def write(
    path: Path, panel: Panel, model: Model, schedule: Schedule, posterior: xr.DataTree
) -> None:
    data = xr.Dataset(
        {"count": (("time", "site"), panel.counts)}
        | {axis: ("site", values.to_numpy()) for axis, values in panel.sites.items()},
        {"time": panel.times, "site": panel.sites.index.to_numpy(object)},
    )
    # A covariate's name is the user's text, which netCDF may not allow as a variable name.
    covariates = panel.covariates.rename_vars(
        {name: f"x{j}" for j, name in enumerate(panel.covariate_names)}
    )
    groups = {name: node.to_dataset() for name, node in posterior.children.items()}
    groups |= {"data": data, "covariates": covariates.drop_attrs()}
    tree = xr.DataTree.from_dict({name: _plain_labels(group) for name, group in groups.items()})
    options: Any = model
    tree.attrs = {
        "format_version": model.format_version,
        "stdglm_version": __version__,
        "model": model.name,
        "step": panel.step,
        "options": _json(asdict(options)),
        "schedule": _json(asdict(schedule)),
        "covariate_names": _json(panel.covariate_names),
    }
    # HDF5 can crash the process when a disk fills under it, so it only ever writes to memory.
    path.write_bytes(tree.to_netcdf(engine="h5netcdf"))


def read(path: Path) -> tuple[Panel, Model, Schedule, xr.DataTree]:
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
    data, names = tree["data"].to_dataset(), json.loads(tree.attrs["covariate_names"])
    covariates = tree["covariates"].to_dataset()
    covariates = xr.Dataset(
        {name: covariates[f"x{j}"].assign_attrs(source=str(path)) for j, name in enumerate(names)}
    )
    name, options = tree.attrs["model"], json.loads(tree.attrs["options"])
    sites = data.drop_dims("time").to_pandas()
    times = pd.DatetimeIndex(data["time"]).as_unit("s")
    return (
        Panel(data["count"].to_numpy(), times, pd.DataFrame(sites), covariates, tree.attrs["step"]),
        FactorFormat1(**options) if (name, version) == ("factor", 1) else make_model(name, options),
        Schedule(**json.loads(tree.attrs["schedule"])),
        xr.DataTree.from_dict({name: tree[name].to_dataset() for name in ("posterior", "latent")}),
    )


def _json(value: object) -> str:
    return json.dumps(value, default=lambda x: np.asarray(x).tolist())


def _plain_labels(group: xr.Dataset) -> xr.Dataset:
    """pandas' own string type cannot be written."""
    text = [name for name, index in group.indexes.items() if pd.api.types.is_string_dtype(index)]
    return group.assign_coords({name: np.array(list(group.indexes[name]), str) for name in text})
