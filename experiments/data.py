"""The `data` config group: a named set, a simulation, or a user's own files."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from experiments.configured import call
from stdglm.data.datasets import load_dataset
from stdglm.data.intake import take_in
from stdglm.data.panel import Panel
from stdglm.data.simulate import Simulation
from stdglm.errors import InputError
from stdglm.reading.counts.export import read_export


def load(entry: dict[str, Any]) -> tuple[Panel, Simulation | None]:
    """The panel, and the truth behind it if it is simulated."""
    data = call(entry)
    return (data.panel, data) if isinstance(data, Simulation) else (data, None)


def named(dataset: str, years: Sequence[int] | None = None, drop: Sequence[str] = ()) -> Panel:
    """Optionally cut to some years, and without the covariates in `drop`."""
    panel = load_dataset(dataset)
    for name in set(drop) - set(panel.covariate_names):
        raise InputError(f"data.drop has '{name}', not one of {', '.join(panel.covariate_names)}.")
    if years is not None:
        cut = panel.subset(times=np.isin(panel.times.year, years))
        if not cut.counted.any():
            raise InputError(f"data.years is {years}, in which {dataset} has no counts.")
        panel = cut.subset(sites=cut.counted | ~panel.counted)
    kept = [name for name in panel.covariate_names if name not in drop]
    return replace(panel, covariates=panel.covariates[kept])


def files(
    counts: str | Sequence[str],
    sites: str,
    covariates: str | None,
    site_covariates: Sequence[str],
    step: str,
) -> Panel:
    paths = [counts] if isinstance(counts, str) else counts
    return take_in(read_export(paths, step), sites, covariates, site_covariates, step).panel


def city(folder: str, city: str, year: int) -> Panel:
    panel = files(f"{folder}/{city}/counts.csv", f"{folder}/{city}/sites.csv", None, (), "day")
    panel = panel.subset(times=np.asarray(panel.times.year == year))
    if not panel.counted.any():
        raise InputError(f"data.year is {year}, in which {city} has no counts.")
    return panel.subset(sites=panel.counted & panel.placed)


def estimable(panel: Panel) -> Panel:
    """Without covariates that the counts give no contrast for, such as a year that is cut off."""
    seen = panel.subset(panel.observed.max(axis=1), panel.counted)
    kept = [name for name in panel.covariate_names if np.ptp(seen.covariate(name)) > 0]
    return replace(panel, covariates=panel.covariates[kept])
