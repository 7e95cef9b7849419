"""The functions that `import stdglm` offers."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from stdglm.data.datasets import load_dataset
from stdglm.data.holidays import with_holidays
from stdglm.data.intake import take_in
from stdglm.data.panel import Panel
from stdglm.errors import FitWarning, InputError
from stdglm.mcmc.chains import Schedule
from stdglm.models.registry import make_model
from stdglm.reading.counts.export import read_export
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import Reading
from stdglm.results import storage
from stdglm.results.fit import Fit
from stdglm.results.sampling import draw_posterior

__all__ = ["Fit", "Panel", "fit", "load", "load_dataset", "read_counts"]


def read_counts(*sources: Source, step: str = "day", **reading: Any) -> pd.DataFrame:
    """Read counter files, or frames, into one frame of `site`, `time` and `count`.

    `reading` overrides the reader's guesses: see docs/files.md. Whatever is left out gives a
    FitWarning, and `attrs["notes"]` says what was understood.
    """
    paths = [
        x for source in sources for x in (source if isinstance(source, list | tuple) else [source])
    ]
    export = read_export(paths, step, Reading.of(reading))
    _warn(export.notes.left_out)
    export.counts.attrs["notes"] = export.notes.understood + export.notes.left_out
    return export.counts


def fit(
    counts: Source | Sequence[Source] | Panel,
    sites: Source | None = None,
    *,
    model: str = "factor",
    covariates: Source | None = None,
    site_covariates: Sequence[str] = (),
    aadb_column: str | None = None,
    country: str | None = None,
    step: str = "day",
    reading: Mapping[str, Any] | None = None,
    keep_outages: bool = False,
    chains: int = Schedule.chains,
    warmup: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    strict: bool | None = None,
    workers: int | None = None,
    progress: bool = True,
    checkpoints: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to counts and a site list, each a path or a frame, or to a Panel.

    `options` are the model's own, such as `nu` or `mesh_nodes`: see docs/api.md. A fit that
    cannot be trusted is returned with a FitWarning.
    """
    specification = make_model(model, options)
    warmup = specification.warmup if warmup is None else warmup
    schedule = Schedule(chains, warmup, draws, seed, strict)
    if isinstance(counts, Panel):
        if sites is not None or covariates is not None or site_covariates or aadb_column:
            raise InputError(
                "A Panel holds its own sites and covariates. Leave those arguments out."
            )
        panel = counts
    else:
        how = Reading.of(dict(reading or {})).for_family(options.get("family"))
        sources = counts if isinstance(counts, list | tuple) else [counts]
        export = read_export(sources, step, how, specification.uses_hours)
        intake = take_in(
            export, sites, covariates, site_covariates, step, how, keep_outages, aadb_column
        )
        _warn(intake.notes.left_out)
        panel = intake.panel
    if not specification.uses_hours:
        panel = replace(panel, hours=None)
    if country is not None:
        panel = with_holidays(panel, country)
    if len(panel.times) < 2 or not panel.counted.any():
        raise InputError(f"The counts cover fewer than two {panel.step}s. Give a longer period.")

    folder = None if checkpoints is None else Path(checkpoints)
    drawn = draw_posterior(panel, specification, schedule, workers, progress, folder)
    result = Fit(panel, specification, schedule, *drawn)
    if not result.diagnose().trusted:
        warnings.warn(str(result.diagnose()), FitWarning, stacklevel=2)
    return result


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a saved fit: a netCDF file, or the folder that `stdglm fit` wrote."""
    path = Path(path)
    return Fit(*storage.read(path / "fit.nc" if path.is_dir() else path))


def _warn(messages: Sequence[str]) -> None:
    for message in messages:
        warnings.warn(message, FitWarning, stacklevel=3)
