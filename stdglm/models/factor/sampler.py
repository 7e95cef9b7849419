"""The factor model's sampler: its start, its list of steps, and what it keeps."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.arrays import Floats, Rng
from stdglm.data.panel import Panel
from stdglm.mcmc.chains import Values
from stdglm.mcmc.moves import Metropolis, RandomWalk
from stdglm.mcmc.sweep import Step, every
from stdglm.models.factor import counts, days, sites
from stdglm.models.factor import state as priors
from stdglm.models.factor.inputs import Inputs
from stdglm.models.factor.state import State
from stdglm.observation.poisson import draw_counts, first_guess


class FactorSampler(Inputs):
    def __init__(self, counted: Panel, *inputs: Any) -> None:
        super().__init__(counted, *inputs)
        data, seen = self, self.seen
        time, site = np.nonzero(~seen)
        self._gaps, self._site_of_gap = np.flatnonzero(~seen), site
        self.latent_size = len(time) + 40 * seen.shape[1] + 12 * len(seen)

        # The AADB of each site and year with a gap is diagnosed like a parameter.
        years = np.asarray(counted.times.year)
        self._aadb_of_gap, pairs = pd.MultiIndex.from_arrays([site, years[time]]).factorize()
        lengths = counted.times.normalize().unique().year.value_counts()
        self._known = np.array([np.nansum(data.counts[years == y, s]) for s, y in pairs])
        self._days = np.array([lengths[year] for _, year in pairs])
        labels = {
            "covariate": np.array(data.design.names, str),
            "site_year": np.array([f"{counted.sites.index[s]},{y}" for s, y in pairs], str),
        }
        self.constants = xr.Dataset({"knots": (("knot", "axis"), data.field.knots)}, labels)
        self.dims = {
            "beta": ["covariate"],
            "aadb": ["site_year"],
            "gaps": ["gap"],
            "city": ["time"],
            "factors": ["time", "factor"],
            "factor_slopes": ["day_regressor", "factor"],
            "slopes": ["counted", "regressor"],
            "slope_means": ["regressor"],
            "slope_spreads": ["regressor"],
            "cell_beta": ["cell_covariate"],
            "last": ["part", "counted"],
            "log_variances": ["part", "counted"],
            "scale_rates": ["part"],
            "highest": ["counted"],
            "last_city_states": ["state"],
            "own_chances": ["part", "counted"],
            "shared_chances": ["part"],
            "level_weights": ["level_weight"],
            "city_scales": ["city_scale"],
            "level_scales": ["level_scale"],
        }

    def start(self, rng: Rng) -> State:
        """A site level times a day factor, with scales and loadings from their priors."""
        data, structure, log_rates = self, self.structure, first_guess(self.counts)
        (steps, n), count = log_rates.shape, len(structure.factor_persistence)
        city, width = np.zeros(steps), data.design.days.shape[1] + count
        for _ in range(10):
            level = np.average(log_rates - city[:, None], 0, data.seen)
            city = np.average(log_rates - level, 1, data.seen + 1e-9)
        scale_rates = priors.LEAST_SCALE_RATES * np.exp(rng.uniform(0.5, 3, 2))
        state = State(
            log_rates=log_rates,
            level=np.tile(level, (steps, 1)),
            passing=np.zeros((steps, n)),
            city=city,
            factors=rng.standard_normal((steps, count)),
            factor_slopes=np.zeros((width - count, count)),
            slopes=rng.normal(0, 0.03, (n, width)),
            slope_means=np.zeros(width),
            slope_spreads=np.full(width, 0.01),
            cell_beta=np.zeros(len(data.design.cells)),
            cell_effect=None,
            log_variances=np.tile(np.log(scale_rates)[:, None], n),
            scale_rates=scale_rates,
            step_regime=np.zeros((steps, n), np.int8),
            noise_regime=np.zeros((steps, n), np.int8),
            own_chances=np.full((2, n), 0.01),
            shared_chances=rng.beta(*priors.SHARED_CHANCE_PRIOR.T),
            city_scales=rng.normal(*priors.CITY_PRIOR),
            city_states=np.zeros((steps, structure.dynamics.size + 2)),
            level_scales=rng.normal(*priors.LEVEL_PRIOR),
            level_weights=np.zeros(0),
            level_mean=level.mean(),
            level_variance=1.0,
            moves={"city": Metropolis(4), "level": Metropolis(5)},
        )
        state.moves["own"] = [RandomWalk(np.full(n, 0.5)) for _ in range(2)]
        state.moves["noise"] = RandomWalk(np.full(n, 0.1))
        days.draw_city(data, rng, state)
        sites.draw_site_paths(data, rng, state)
        return state

    def draw_level_field(self, rng: Rng, state: State) -> None:
        self.field.draw(rng, state)

    def draw_aadb(self, rng: Rng, state: State) -> None:
        if not state.tuning:
            rates = np.bincount(self._aadb_of_gap, np.exp(self._bounded_gaps(state)[0]))
            state.aadb = (self._known + draw_counts(rng, np.log(rates + 1e-300))) / self._days

    def parameters(self, state: State) -> Values:
        """What the data identify. Loadings and factors are not: any rotation of them fits."""
        design, q = self.design, len(state.factor_slopes)
        mean_loadings = state.slope_means[q:]
        by_day = state.slope_means[:q] + state.factor_slopes @ mean_loadings
        fast = self.structure.factor_persistence == 0
        by_site = state.level_weights[1 : 1 + design.sites.shape[1]]
        return {
            "kappa": self.field.diameter * np.exp(state.level_scales[0]),
            "sigma2": np.exp(state.level_scales[1]),
            "tau2": np.exp(np.median(state.log_variances[0])),
            "beta": design.in_given_units(by_day, by_site, state.cell_beta),
            "nugget": np.exp(state.level_scales[2]),
            "power": self.field.power(state.level_scales),
            "rho2": np.exp(np.median(state.log_variances[1])),
            "shock": np.exp(state.city_scales[0]) + (mean_loadings[fast] ** 2).sum(),
            "aadb": state.aadb,
        }

    def latent(self, rng: Rng, state: State) -> Values:
        gaps, highest = self._bounded_gaps(state)
        return {
            name: getattr(state, name)
            for name in self.dims
            if hasattr(state, name) and name != "aadb"
        } | {
            "gaps": gaps,
            "highest": highest,
            "last": np.array([state.level[-1], state.passing[-1]]),
            "last_city_states": state.city_states[-1],
        }

    def _bounded_gaps(self, state: State) -> tuple[Floats, Floats]:
        """λ in the gaps, and the highest own part a + u + ε that each site has shown."""
        shared = self.shared(state)
        own = state.log_rates - shared
        unseen = own.take(self._gaps)
        own.put(self._gaps, -np.inf)
        highest = own.max(axis=0)
        ceiling = highest[self._site_of_gap] + priors.HEADROOM
        return shared.take(self._gaps) + np.minimum(unseen, ceiling), highest

    sweep = (
        Step(sites.draw_site_scales, leaves_stale="a, u"),
        Step(sites.draw_regimes, leaves_stale="a, u"),
        Step(sites.draw_site_paths),
        Step(days.draw_days_against_level, every(2), leaves_stale="λ in the gaps"),
        Step(days.draw_days_against_passing, every(2, 1), leaves_stale="λ in the gaps"),
        Step(days.draw_site_priors),
        Step(days.draw_city, every(2)),
        Step(days.draw_city_and_scales, every(2, 1)),
        Step(days.shear_factors, every(2, 1)),
        Step(draw_level_field, every(2)),
        Step(counts.shift_totals),
        Step(counts.switch_outliers, every(2, 1)),
        Step(counts.draw_lambda),
        Step(draw_aadb),
    )
