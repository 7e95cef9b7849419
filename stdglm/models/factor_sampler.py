"""The factor model's sampler: its start, its list of steps, and what it keeps."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.arrays import Floats, Rng
from stdglm.data.panel import Panel
from stdglm.inference.chains import Values
from stdglm.inference.log_rates import draw_counts, first_guess
from stdglm.inference.moves import Metropolis, RandomWalk
from stdglm.models import factor_counts, factor_days, factor_sites
from stdglm.models import factor_state as priors
from stdglm.models.factor_inputs import Inputs
from stdglm.models.factor_state import State

Step = Callable[[Rng, State], State]


class FactorSampler:
    def __init__(self, counted: Panel, data: Inputs) -> None:
        self.data, seen = data, data.seen
        time, site = np.nonzero(~seen)
        self._gaps, self._site_of_gap = np.flatnonzero(~seen), site
        self.latent_size = len(time) + 40 * seen.shape[1] + 12 * len(seen)

        # The AADB of each site and year with a gap is diagnosed like a parameter.
        years = np.asarray(counted.times.year)
        self._aadb_of_gap, pairs = pd.MultiIndex.from_arrays([site, years[time]]).factorize()
        days = counted.times.normalize().unique().year.value_counts()
        self._known = np.array([np.nansum(data.counts[years == y, s]) for s, y in pairs])
        self._days = np.array([days[year] for _, year in pairs])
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

    @property
    def steps(self) -> Sequence[Step]:
        def on_data(step: Callable[[Inputs, Rng, State], State]) -> Step:
            return partial(step, self.data)

        return [
            on_data(factor_sites.draw_site_scales),
            on_data(factor_sites.draw_regimes),
            on_data(factor_sites.draw_site_paths),
            on_data(factor_days.draw_days),
            on_data(factor_days.draw_site_priors),
            on_data(factor_days.draw_city),
            self.shear_factors,
            self.draw_level_field,
            on_data(factor_counts.shift_totals),
            on_data(factor_counts.draw_lambda),
            self.draw_aadb,
        ]

    def start(self, rng: Rng) -> State:
        """A site level times a day factor, with scales and loadings from their priors."""
        data, structure, log_rates = self.data, self.data.structure, first_guess(self.data.counts)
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
        state = factor_days.draw_city(data, rng, state)
        return factor_sites.draw_site_paths(data, rng, state)

    def shear_factors(self, rng: Rng, state: State) -> State:
        return factor_days.shear_factors(self.data, rng, state) if state.sweeps % 2 else state

    def draw_level_field(self, rng: Rng, state: State) -> State:
        return state if state.sweeps % 2 else self.data.field.draw(rng, state)

    def draw_aadb(self, rng: Rng, state: State) -> State:
        state.sweeps += 1
        if not state.tuning:
            rates = np.bincount(self._aadb_of_gap, np.exp(self._bounded_gaps(state)[0]))
            state.aadb = (self._known + draw_counts(rng, np.log(rates + 1e-300))) / self._days
        return state

    def parameters(self, state: State) -> Values:
        """What the data identify. Loadings and factors are not: any rotation of them fits."""
        design, q = self.data.design, len(state.factor_slopes)
        mean_loadings = state.slope_means[q:]
        by_day = state.slope_means[:q] + state.factor_slopes @ mean_loadings
        fast = self.data.structure.factor_persistence == 0
        by_site = state.level_weights[1 : 1 + design.sites.shape[1]]
        return {
            "kappa": self.data.field.diameter * np.exp(state.level_scales[0]),
            "sigma2": np.exp(state.level_scales[1]),
            "tau2": np.exp(np.median(state.log_variances[0])),
            "beta": design.in_given_units(by_day, by_site, state.cell_beta),
            "nugget": np.exp(state.level_scales[2]),
            "power": self.data.field.power(state.level_scales),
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
        shared = self.data.shared(state)
        own = state.log_rates - shared
        unseen = own.take(self._gaps)
        own.put(self._gaps, -np.inf)
        highest = own.max(axis=0)
        ceiling = highest[self._site_of_gap] + priors.HEADROOM
        return shared.take(self._gaps) + np.minimum(unseen, ceiling), highest
