"""The model of averages over a panel: at its counted sites to fit, and at new ones to predict."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.data.averages import site_averages
from stdglm.data.panel import Panel
from stdglm.mcmc.moves import PlainMetropolis
from stdglm.models.design import centre_and_scale
from stdglm.models.levels.field import LevelField
from stdglm.spatial.knots import choose_knots
from stdglm.spatial.matern import diameter

_WARMUP = 80


def counted_field(panel: Panel, nu: float, warped: bool) -> LevelField:
    """Over the counted sites that have coordinates."""
    known = panel.counted & panel.placed
    averages, sites = site_averages(panel.counts[:, panel.counted]), panel.coordinates[known]
    covariates = _site_covariates(panel, panel)[known]
    return LevelField(
        averages[known[panel.counted]],
        sites,
        covariates,
        choose_knots(sites),
        diameter(sites),
        nu,
        warped,
    )


def at_new_sites(field: LevelField, panel: Panel, target: Panel) -> LevelField:
    new = ~target.counted
    covariates = _site_covariates(panel, target)[new]
    return replace(field, sites=target.coordinates[new], covariates=covariates)


def draw_log_averages(rng: Rng, panel: Panel, target: Panel) -> Iterator[Floats]:
    """At the target's new sites, one draw after another from a chain of their own."""
    field = counted_field(panel, 0.5, True)
    state, new = field.start(rng), at_new_sites(field, panel, target)
    state.move = PlainMetropolis()  # so that a stored fit predicts the same everywhere
    for _ in range(_WARMUP):
        field.draw(rng, state, tuning=False)
    while True:
        field.draw(rng, state, tuning=False)
        yield new.predict(rng, state.scales, state.weights)


def with_average(log_rates: Floats, fitted_times: int, log_averages: Floats) -> Floats:
    """Each column shifted, so that its rates have that average over the fitted times."""
    return log_rates - np.log(np.exp(log_rates[:fitted_times]).mean(axis=0)) + log_averages


def _site_covariates(panel: Panel, target: Panel) -> Floats:
    """(n, c), standardised as over the panel's counted sites."""
    counted, columns = panel.subset(sites=panel.counted), [np.empty((0, len(target.sites)))]
    for name in (x for x in panel.covariate_names if panel.covariates[x].dims == ("site",)):
        centre, scale = centre_and_scale(counted, name)
        columns.append((target.covariate(name) - centre) / scale)
    return np.vstack(columns).T
