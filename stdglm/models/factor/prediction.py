"""Counts at new sites and on later days, from the stored draws of a factor fit."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from stdglm.arrays import Bools, Floats, Rng
from stdglm.gaussian.site_filter import accumulate
from stdglm.mcmc.chains import Values
from stdglm.models.base import each_draw
from stdglm.models.factor.design import FactorDesign
from stdglm.models.factor.priors import CHANGE, OUTLIER, SITE_SCALE_SD, VOLATILITY_SD
from stdglm.models.factor.structure import Structure
from stdglm.models.factor.tails import Tails, change_chances, draw_chances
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

    def counts(self, rng: Rng, draws: xr.Dataset, target: Panel) -> Iterator[Floats]:
        """At the target's unobserved cells. The sampler has already drawn those in the gaps."""
        fitted, old, unseen = draws.sizes["time"], target.counted, ~target.observed
        beyond = (np.arange(len(target.times))[:, None] >= fitted) | ~old
        if not beyond.any():
            yield from draws["gap_counts"].to_numpy()
            return
        is_gap, log_rates = ~beyond[unseen], np.zeros(beyond.shape)
        for draw in each_draw(draws):
            draw = self._with_days_ahead(rng, draw)
            if len(log_rates) > fitted:
                log_rates[fitted:, old] = self._log_rates(rng, draw, slice(fitted, None), old)
            if not old.all():
                log_rates[:, ~old] = self._at_new_sites(rng, draw, fitted, ~old)
            counts = np.empty(len(is_gap))
            counts[is_gap], counts[~is_gap] = (
                draw["gap_counts"],
                draw_counts(rng, log_rates[beyond]),
            )
            yield counts

    def _with_days_ahead(self, rng: Rng, draw: Values) -> Values:
        city, factors = self.structure.days_ahead(rng, draw)
        regressors = self.design.noise_regressors[len(draw["city"]) :]
        ahead = rng.normal(regressors @ draw["volatility_slopes"], VOLATILITY_SD)
        ahead *= self.structure.volatile
        factors = factors + self.design.days @ draw["factor_slopes"]
        return draw | {
            "city": city,
            "regressors": np.hstack([self.design.days, factors]),
            "volatility": np.append(draw["volatility"], ahead),
        }

    def _at_new_sites(self, rng: Rng, draw: Values, fitted: int, new: Bools) -> Floats:
        """A shape from the priors, scaled to an average from the model of averages."""
        n, means, spreads = new.sum(), draw["slope_means"], draw["slope_spreads"]
        sites = {
            name: rng.normal(draw[f"{name}_mean"], SITE_SCALE_SD, n)
            for name in ("log_noise", "log_passing")
        }
        sites["slopes"] = rng.normal(means, np.sqrt(spreads), (n, len(means)))
        if len(effects := draw.get("kind_slopes", ())):
            sites["slopes"] += rng.standard_normal((n, len(effects))) @ effects
        sites["chances"] = draw_chances(rng, draw["log_odds"], *np.zeros((2, n, 1)))
        sites |= {"last_level": 0, "last_passing": 0}
        shape = self._log_rates(rng, draw | sites, slice(None), new)
        return with_average(shape, fitted, next(self.averages))

    def _log_rates(self, rng: Rng, draw: Values, times: slice, sites: Bools) -> Floats:
        """λ at the sites that `draw` describes, with a and u going on from their last values."""
        ticks, fade = self.structure.ticks[times], self.structure.fade[times]
        laws = self.tails.laws(draw["change_size"], draw["outlier_size"])
        chances, uniforms = draw["chances"], rng.random((2, len(ticks), sites.sum()))
        changes = laws.jumps[CHANGE] * (uniforms[0] < change_chances(ticks, chances[:, CHANGE]))
        outliers = laws.outliers[OUTLIER] * (uniforms[1] < chances[:, OUTLIER])
        steps = np.exp(draw["drift_size"]) * ticks[:, None] + changes
        shocks = np.outer(1 - fade**2, np.exp(draw["log_passing"]))
        noise = np.exp(draw["volatility"][times, None] + draw["log_noise"]) + outliers

        steps, shocks, noise = rng.normal(0, np.sqrt([steps, shocks, noise]))
        shocks[0] += fade[0] * draw["last_passing"]
        own = draw["last_level"] + np.cumsum(steps, axis=0) + accumulate(shocks, fade) + noise
        shared = draw["city"][times, None] + draw["regressors"][times] @ draw["slopes"].T
        return (
            own
            + shared
            + np.tensordot(draw["cell_beta"], self.design.cells[:, times][..., sites], 1)
        )
