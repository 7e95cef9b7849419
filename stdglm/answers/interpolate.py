"""The AADB at sites without one, from the published AADBs of others. No daily count is needed."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from stdglm.arrays import Floats
from stdglm.errors import warn_of
from stdglm.intake.site_traits import published_panel
from stdglm.mcmc.chains import Schedule
from stdglm.models.design import centre_and_scale
from stdglm.models.levels.field import LevelField
from stdglm.models.levels.new_sites import at_new_sites, counted_field
from stdglm.panel.panel import Panel
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import Reading
from stdglm.results.diagnostics import summarise
from stdglm.results.predictions import QUANTILES

_CHAINS, _WARMUP, _DRAWS = 2, 30, 60
# A new range costs a pass over all new sites, so each kept draw of the scales serves many others.
_THINNING, _WEIGHTS_EACH, _SITES_AT_ONCE = 4, 64, 2000


def interpolate(
    sites: Source,
    aadb_column: str,
    site_covariates: Sequence[str] = (),
    *,
    reading: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Predict the AADB at sites without one, from the published AADBs of the others.

    Args:
        sites: A site list with coordinates, as a path or a frame.
        aadb_column: Its column of AADBs. The sites at which it is empty are predicted.
        site_covariates: Its columns that describe the sites, as numbers or as text.
        reading: Options of the reader, such as `crs` or `decimal`.
        seed: The seed of the draws.

    Returns:
        A frame with the columns `site,given,mean,median,sd,q2.5,q97.5`.
    """
    options = Reading.of(dict(reading or {}))
    panel, notes = published_panel(sites, aadb_column, site_covariates, options)
    warn_of(notes.left_out)
    return interpolation_tables(panel, seed)[0]


def draw_averages(panel: Panel, seed: int) -> tuple[xr.Dataset, Iterator[Floats]]:
    """The parameters, and joint draws (draws, sites) at the sites without an AADB, in blocks."""
    Schedule(seed=seed)  # refuses a bad seed
    field, rng = counted_field(panel, 0.5, True), np.random.default_rng(seed)
    parameters, kept = [], []
    with threadpool_limits(1):
        for _ in range(_CHAINS):
            state = field.start(rng)
            for sweep in range(-_WARMUP, _DRAWS):
                field.draw(rng, state, tuning=sweep < 0)
                if sweep >= 0:
                    parameters.append(field.parameters(state) | {"beta": field.slopes(state)})
                if sweep >= 0 and sweep % _THINNING == 0:
                    kept.append(
                        (state.scales, field.more_weights(rng, state.scales, _WEIGHTS_EACH))
                    )

    def blocks(new: LevelField) -> Iterator[Floats]:
        for start in range(0, len(new.places.points), _SITES_AT_ONCE):
            block = replace(new, places=new.places.take(slice(start, start + _SITES_AT_ONCE)))
            with threadpool_limits(1):
                logs = np.vstack([block.predict(rng, *draw) for draw in kept])
            yield np.exp(logs)

    new = at_new_sites(field, panel, panel)
    return _labelled(panel, parameters), blocks(replace(new, places=new.places.take(~panel.known)))


def _labelled(panel: Panel, draws: list[dict[str, Floats]]) -> xr.Dataset:
    dims, known = {"beta": ["covariate"], "group_sd": ["grouping"]}, panel.subset(sites=panel.known)
    posterior = xr.Dataset(
        coords={"covariate": panel.covariate_names, "grouping": list(panel.traits.groups)}
    )
    for name in draws[0]:
        values = np.array([draw[name] for draw in draws])
        shaped = values.reshape(_CHAINS, _DRAWS, *values.shape[1:])
        posterior[name] = (["chain", "draw", *dims.get(name, [])], shaped)
    scales = [centre_and_scale(known, name)[1] for name in panel.covariate_names]
    return posterior.assign(beta=posterior["beta"] / np.array(scales))


def interpolation_tables(panel: Panel, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns of aadb.csv, where a given AADB stands as it is, and of summary.csv."""
    (posterior, blocks), given = draw_averages(panel, seed), panel.published
    columns = ["mean", "median", "sd", "q2.5", "q97.5"]
    values = np.outer(given, [1, 1, 0, 1, 1])
    described = [np.zeros((0, len(columns)))]
    for draws in blocks:
        median, low, high = np.quantile(draws, list(QUANTILES.values()), axis=0)
        described.append(np.column_stack([draws.mean(0), median, draws.std(0, ddof=1), low, high]))
    values[~panel.known] = np.vstack(described)
    table = pd.DataFrame(
        {"site": panel.sites.index, "given": given, **dict(zip(columns, values.T))}
    )
    return table, summarise(posterior).drop(columns="ess_tail")
