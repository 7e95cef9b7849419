"""Counts at new sites and on later days, from the stored draws of a factor fit."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from stdglm.arrays import Bools, Floats, Rng
from stdglm.gaussian.site_filter import accumulate
from stdglm.mcmc.chains import Values
from stdglm.models.base import each_draw
from stdglm.models.factor.adaptive import Adaptation
from stdglm.models.factor.design import FactorDesign
from stdglm.models.factor.priors import CHANGE, LOG_VARIANCE_SD, OUTLIER, VOLATILITY_SD
from stdglm.models.factor.structure import Structure
from stdglm.models.factor.tails import Tails, change_probabilities, draw_probabilities
from stdglm.models.levels.new_sites import with_average
from stdglm.observation.poisson import draw_counts
from stdglm.panel.panel import Panel


class Predictor:
    """Over a target that continues the fitted panel. `averages` yields the new sites' log
    averages."""

    def __init__(
        self, design: FactorDesign, structure: Structure, tails: Tails, averages: Iterator[Floats]
    ) -> None:
        self.design, self.structure, self.tails, self.averages = design, structure, tails, averages

    def counts(
        self, rng: Rng, draws: xr.Dataset, target: Panel, adaptation: Adaptation | None
    ) -> Iterator[Floats]:
        """At the target's unobserved cells. The sampler has already drawn those in the gaps."""
        fitted, old, unseen = draws.sizes["time"], target.counted, ~target.observed
        beyond = (np.arange(len(target.times))[:, None] >= fitted) | ~old
        if not beyond.any():
            yield from draws["gap_counts"].to_numpy()
            return
        is_gap, log_rates = ~beyond[unseen], np.zeros(beyond.shape)
        for draw in each_draw(draws):
            draw = self._with_days_ahead(rng, draw)
            if adaptation:
                draw = adaptation.adapted(rng, draw)
            if len(log_rates) > fitted:
                log_rates[fitted:, old] = self._log_rates(rng, draw, slice(fitted, None), old)
            if not old.all():
                log_rates[:, ~old] = self._at_new_sites(rng, draw, fitted, ~old)
            if adaptation:
                log_rates[fitted:] += adaptation.departures(rng, len(log_rates) - fitted)
            counts = np.empty(len(is_gap))
            counts[is_gap] = draw["gap_counts"]
            counts[~is_gap] = draw_counts(rng, log_rates[beyond])
            yield counts

    def _with_days_ahead(self, rng: Rng, draw: Values) -> Values:
        common, factors = self.structure.time_effects_ahead(rng, draw)
        regressors = self.design.noise_regressors[len(draw["common"]) :]
        ahead = rng.normal(regressors @ draw["volatility_slopes"], VOLATILITY_SD)
        if not self.structure.volatile:
            ahead[:] = 0
        factors = factors + self.design.days @ draw["factor_slopes"]
        return draw | {
            "common": common,
            "regressors": np.hstack([self.design.days, factors]),
            "volatility": np.append(draw["volatility"], ahead),
        }

    def _at_new_sites(self, rng: Rng, draw: Values, fitted: int, new: Bools) -> Floats:
        """A shape from the priors, scaled to an average from the model of averages."""
        n, means, variances = new.sum(), draw["slope_means"], draw["slope_variances"]
        sites = {
            name: rng.normal(draw[f"{name}_mean"], LOG_VARIANCE_SD, n)
            for name in ("log_noise", "log_ar")
        }
        sites["slopes"] = rng.normal(means, np.sqrt(variances), (n, len(means)))
        if len(effects := draw.get("class_slopes", ())):
            sites["slopes"] += rng.standard_normal((n, len(effects))) @ effects
        sites["probabilities"] = draw_probabilities(rng, draw["log_odds"], *np.zeros((2, n, 1)))
        sites |= {"last_level": 0, "last_ar": 0}
        shape = self._log_rates(rng, draw | sites, slice(None), new)
        return with_average(shape, fitted, next(self.averages))

    def _log_rates(self, rng: Rng, draw: Values, times: slice, sites: Bools) -> Floats:
        """λ at the sites that `draw` describes, with a and u going on from their last values."""
        ticks, phi = self.structure.ticks[times], self.structure.ar_coefficients[times]
        extra = self.tails.regime_variances(draw["log_change"], draw["log_outlier"])
        pi, uniforms = draw["probabilities"], rng.random((2, len(ticks), sites.sum()))
        changes = extra.jumps[CHANGE] * (uniforms[0] < change_probabilities(ticks, pi[:, CHANGE]))
        outliers = extra.outliers[OUTLIER] * (uniforms[1] < pi[:, OUTLIER])
        steps = np.exp(draw["log_drift"]) * ticks[:, None] + changes
        ar_steps = np.outer(1 - phi**2, np.exp(draw["log_ar"]))
        noise = np.exp(draw["volatility"][times, None] + draw["log_noise"]) + outliers

        last = draw["last_level"], draw["last_ar"]
        own = simulate_site_series(rng, [steps, ar_steps, noise], phi, *last)
        shared = draw["common"][times, None] + draw["regressors"][times] @ draw["slopes"].T
        cells = self.design.cells[:, times][..., sites]
        return own + shared + np.tensordot(draw["cell_beta"], cells, 1)


def simulate_site_series(
    rng: Rng, variances: list[Floats], phi: Floats, last_level: Floats, last_ar: Floats
) -> Floats:
    """a + u + ε, from the variances (T, n) of a's steps, of u's disturbances and of ε."""
    steps, disturbances, noise = rng.normal(0, np.sqrt(variances))
    disturbances[0] += phi[0] * last_ar
    return last_level + np.cumsum(steps, axis=0) + accumulate(disturbances, phi) + noise
