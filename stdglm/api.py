"""The functions that `import stdglm` offers."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from stdglm.data.counts import read_counts
from stdglm.data.datasets import load_dataset
from stdglm.data.panel import Panel
from stdglm.data.tables import Source
from stdglm.data.tidy import build_panel
from stdglm.errors import FitWarning, InputError
from stdglm.inference.chains import Schedule, Values, count_workers, run_chains
from stdglm.inference.checkpoints import folder_for
from stdglm.models.base import LabelledSampler
from stdglm.models.registry import make_model
from stdglm.results import storage
from stdglm.results.diagnostics import draws_needed
from stdglm.results.fit import Fit

__all__ = ["Fit", "Panel", "fit", "load", "load_dataset", "read_counts"]


def fit(
    counts: Source | Panel,
    sites: Source | None = None,
    *,
    model: str = "dense",
    covariates: Source | None = None,
    site_covariates: Sequence[str] = (),
    step: str = "day",
    chains: int = Schedule.chains,
    warmup: int = Schedule.warmup,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
    checkpoints: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to counts and a site list, each a path or a frame, or to a Panel.

    `options` are the model's own, such as `nu` or `mesh_nodes`: see docs/api.md. A fit that has
    not converged is returned with a FitWarning.
    """
    specification, schedule = make_model(model, options), Schedule(chains, warmup, draws, seed)
    if isinstance(counts, Panel):
        if sites is not None or covariates is not None or site_covariates:
            raise InputError(
                "A Panel holds its own sites and covariates. Leave those arguments out."
            )
        panel = counts
    elif sites is None:
        raise InputError("The counts need a site list with coordinates. Give `sites`.")
    else:
        panel = build_panel(
            read_counts(counts, step=step), sites, covariates, site_covariates, step
        )
    if len(panel.times) < 2 or not panel.counted.any():
        raise InputError(f"The counts cover fewer than two {panel.step}s. Give a longer period.")

    sampler = specification.build_sampler(panel.extended(), count_workers(chains, workers))
    identity = (panel.fingerprint(), specification, schedule)
    sampled = run_chains(
        sampler,
        schedule,
        workers,
        progress,
        lambda parameters: draws_needed(_labelled(sampler, parameters)),
        None if checkpoints is None else folder_for(Path(checkpoints), *identity),
    )
    latent = _labelled(sampler, sampled.latent).assign(sampler.constants.data_vars)
    groups = {
        "posterior": _labelled(sampler, sampled.parameters),
        "latent": latent.assign_coords(draw=sampled.kept, time=panel.times),
    }
    result = Fit(panel, specification, schedule, xr.DataTree.from_dict(groups), sampled.seconds)
    if not result.diagnose().trusted:
        warnings.warn(str(result.diagnose()), FitWarning, stacklevel=2)
    return result


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a saved fit: a netCDF file, or the folder that `stdglm fit` wrote."""
    path = Path(path)
    return Fit(*storage.read(path / "fit.nc" if path.is_dir() else path))


def _labelled(sampler: LabelledSampler, values: Values) -> xr.Dataset:
    data = xr.Dataset(
        {k: (["chain", "draw", *sampler.dims.get(k, [])], x) for k, x in values.items()}
    )
    labels = {dim: x for dim, x in sampler.constants.coords.items() if dim in data.dims}
    return data.assign_coords(labels | {d: np.arange(data.sizes[d]) for d in ("chain", "draw")})
