"""Brings a factor fit's forecasts of the next weeks into line with the latest counts.

The model's equations serve gaps, where other sites show what each day was like. Ahead no site does,
and its normal shocks of one variance then give the wrong shape. So three things are changed in each
draw: the city-wide day, each site's starting level, and how far the site may stray from it.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.arrays import Floats, Rng
from stdglm.mcmc.chains import Values
from stdglm.models.base import each_draw
from stdglm.models.factor import city_day
from stdglm.models.factor.design import FactorDesign
from stdglm.models.factor.priors import COMMON_PERSISTENCE
from stdglm.panel.panel import Panel

FEWEST_DAYS, _MOST_DAYS = 56, 730  # counted ones, that the city-wide day is learnt from
_FADES_FROM, _FADED_BY = 28, 56  # days ahead; from then on the model's own time effects stand
_LATEST_DAYS, _LATEST_SHARE = 7, 0.75  # of the median residual, which a site's level gains
_RECENT_DAYS, _STEP_SHARE = 28, 0.35  # of the mean absolute residual, as a random walk's daily sd
_LOW_DAY_PROBABILITY, _LOW_DAY_MEAN = 0.04, 0.5  # the loss in log counts is exponential


def can_adapt(fitted: Panel, target: Panel) -> bool:
    """Forecasts of days can, from a fit that is long enough and that counted lately."""
    counted = fitted.elapsed[fitted.observed.any(axis=1)]
    ahead = target.elapsed[len(fitted.times) :] - counted[-1]
    return target.step == "day" and len(counted) >= FEWEST_DAYS and bool((ahead < _FADED_BY).any())


class Adaptation:
    def __init__(
        self, fitted: Panel, target: Panel, design: FactorDesign, draws: xr.Dataset
    ) -> None:
        counts = fitted.counts[:, fitted.counted]
        counted = np.flatnonzero(fitted.observed.any(axis=1))[-_MOST_DAYS:]
        days_ahead = target.elapsed[len(counts) :] - target.elapsed[counted[-1]]
        self._shares = np.interp(days_ahead, [_FADES_FROM, _FADED_BY], [1, 0])
        self._shares = self._shares[days_ahead < _FADED_BY]
        self._ahead = slice(len(counts), len(counts) + len(self._shares))
        self._q = design.days.shape[1]
        weights = np.sqrt(np.nansum(counts[counted[-FEWEST_DAYS:]], axis=0) + 1e-6)
        self._weights = weights / weights.sum()

        recent = np.arange(len(counts))[-_RECENT_DAYS:]
        cells = design.cells[:, recent][..., target.counted]
        means = _posterior_means(draws, design.days[: len(counts)], cells, self._weights)
        self._last = means.last
        residuals = pd.DataFrame(np.log1p(counts[recent]) - np.logaddexp(0, means.recent_log_rates))
        latest = residuals.tail(_LATEST_DAYS).fillna(0).median()
        self._level_shift = _LATEST_SHARE * latest.to_numpy()
        scatter = (residuals - latest).abs().mean().fillna(0).clip(upper=1)
        self._step_sds = np.zeros(len(target.sites))
        self._step_sds[target.counted] = _STEP_SHARE * scatter

        # The covariates keep the effects that the model gave them. So do holidays: learnt anew, a
        # deep drop on a few days would pass for rain.
        covariates = slice(len(design.by_day))
        effects = design.days[:, covariates] @ means.city_slopes[covariates]
        self._covariate_effects = effects[self._ahead]
        rows = np.zeros(len(target.times), bool)
        rows[counted] = rows[self._ahead] = True
        series = means.city[counted] - effects[counted]
        self._city = city_day.forecast(series, city_day.Days.of(target, rows))

    def adapted(self, rng: Rng, draw: Values) -> Values:
        """A draw with days ahead, whose g and f are conditioned on a new path of the city-wide day.

        That day is c = g + z'b̄ + f'L̄, for the sites' weighted means b̄ and L̄. Given a change δ of c,
        g gains δ ω / V and f gains δ L̄ / V, where ω is g's variance and V = ω + L̄'L̄. So a site
        that responds strongly to the weather moves most.
        """
        common, regressors = draw["common"].copy(), draw["regressors"].copy()
        slopes = self._weights @ draw["slopes"]
        # Draws differ in how they share a constant between g and the sites' levels.
        offset = self._weights @ (draw["last_level"] + draw["last_ar"] - self._last)
        old = common[self._ahead] + regressors[self._ahead] @ slopes + offset
        delta = self._shares * (self._city.draw(rng) + self._covariate_effects - old)

        noise, _, ar, _ = np.exp(draw["log_common"])
        omega, loadings = noise + ar / (1 - COMMON_PERSISTENCE**2), slopes[self._q :]
        variance = omega + loadings @ loadings
        common[self._ahead] += delta * omega / variance
        regressors[self._ahead, self._q :] += np.outer(delta, loadings / variance)
        level = draw["last_level"] + self._level_shift
        return draw | {"common": common, "regressors": regressors, "last_level": level}

    def departures(self, rng: Rng, days: int) -> Floats:
        """What each site's λ gains on so many days ahead: a random walk, less its low days."""
        shape = days, len(self._step_sds)
        shares = np.pad(self._shares, (0, days - len(self._shares)))[:, None]
        walks = rng.normal(0, shares * self._step_sds).cumsum(axis=0)
        low = rng.random(shape) < shares * _LOW_DAY_PROBABILITY
        return walks - low * rng.exponential(_LOW_DAY_MEAN, shape)


class _Means(NamedTuple):
    city: Floats  # c, (T,)
    city_slopes: Floats  # of c on z, through the factors too, (q,)
    last: Floats  # a + u on the last day, (n,)
    recent_log_rates: Floats  # λ on the recent days, had a + u been as on the last, (days, n)


def _posterior_means(draws: xr.Dataset, z: Floats, recent_cells: Floats, weights: Floats) -> _Means:
    q, recent, parts = z.shape[1], slice(-_RECENT_DAYS, None), []
    for draw in each_draw(draws.drop_vars("gap_counts")):
        regressors = np.hstack([z, draw["factors"] + z @ draw["factor_slopes"]])
        slopes, last = weights @ draw["slopes"], draw["last_level"] + draw["last_ar"]
        shared = draw["common"][recent, None] + regressors[recent] @ draw["slopes"].T
        parts.append(
            _Means(
                draw["common"] + regressors @ slopes,
                slopes[:q] + draw["factor_slopes"] @ slopes[q:],
                last,
                last + shared + np.tensordot(draw["cell_beta"], recent_cells, 1),
            )
        )
    return _Means(*(np.mean(x, axis=0) for x in zip(*parts)))
