"""The factor model's sampler: its start, its list of steps, the steps for λ, and what it keeps."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import expit

from stdglm.arrays import Floats, Rng
from stdglm.data.panel import Panel
from stdglm.inference.chains import Values
from stdglm.inference.log_rates import PoissonCells, draw_counts, first_guess
from stdglm.inference.moves import Metropolis, RandomWalk
from stdglm.models import factor_days, factor_sites
from stdglm.models import factor_state as priors
from stdglm.models.factor_inputs import Inputs
from stdglm.models.factor_state import State


class FactorSampler:
    def __init__(self, counted: Panel, data: Inputs) -> None:
        self.data, self.cells, seen = data, PoissonCells(data.counts), data.seen
        self._totals = [
            PoissonCells(np.where(seen.any(axis), np.nansum(data.counts, axis), np.nan))
            for axis in (0, 1)
        ]
        self._gaps = time, site = np.nonzero(~seen)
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
            "slopes": ["counted", "regressor"],
            "slope_means": ["regressor"],
            "slope_spreads": ["regressor"],
            "cell_beta": ["cell_covariate"],
            "last": ["part", "counted"],
            "log_variances": ["part", "counted"],
            "scale_spreads": ["part"],
            "highest": ["counted"],
            "last_city_states": ["state"],
            "jump_shares": ["step_kind", "jump"],
            "noise_shares": ["inflation"],
            "level_weights": ["level_weight"],
            **{f"{name}_scales": ["scale"] for name in ("site", "city", "level")},
        }

    @property
    def steps(self) -> Sequence[Callable[[Rng, State], State]]:
        steps = (
            factor_sites.draw_site_scales,
            factor_sites.draw_regimes,
            factor_sites.draw_site_paths,
            factor_days.draw_days,
            factor_days.shear_factors,
            factor_days.draw_slope_priors,
            factor_days.draw_city,
        )
        given_lambda = [partial(step, self.data) for step in steps]
        return [*given_lambda, self.data.field.draw, self.shift_totals, self.draw_lambda]

    def start(self, rng: Rng) -> State:
        """A site level times a day factor, with scales and loadings from their priors."""
        data, structure, log_rates = self.data, self.data.structure, first_guess(self.data.counts)
        (steps, n), count = log_rates.shape, len(structure.factor_persistence)
        city, width = np.zeros(steps), data.design.days.shape[1] + count
        for _ in range(10):
            level = np.average(log_rates - city[:, None], 0, data.seen)
            city = np.average(log_rates - level, 1, data.seen + 1e-9)
        site_scales = rng.normal(priors.SITE_PRIOR.mean, 0.5)
        state = State(
            log_rates=log_rates,
            level=np.tile(level, (steps, 1)),
            passing=np.zeros((steps, n)),
            city=city,
            factors=rng.standard_normal((steps, count)),
            slopes=rng.normal(0, 0.03, (n, width)),
            slope_means=np.zeros(width),
            slope_spreads=np.full(width, 0.01),
            cell_beta=np.zeros(len(data.design.cells)),
            site_scales=site_scales,
            log_variances=np.tile(site_scales[:2, None], n),
            scale_spreads=np.ones(2),
            step_regime=np.zeros((steps, n), np.int8),
            noise_regime=np.zeros((steps, n), np.int8),
            jump_shares=_shares(priors.JUMP_PRIOR[:, : len(structure.jumps)]),
            noise_shares=_shares(priors.NOISE_PRIOR[: len(structure.inflations)]),
            city_scales=rng.normal(*priors.CITY_PRIOR),
            city_states=np.zeros((steps, structure.dynamics.size + 2)),
            level_scales=rng.normal(*priors.LEVEL_PRIOR),
            level_weights=np.array([level.mean()]),
            level_mean=np.full(n, level.mean()),
            level_variance=np.ones(n),
            moves={name: Metropolis(4) for name in ("site", "city", "level")},
        )
        state.moves["own"] = [RandomWalk(np.full(n, 0.5)) for _ in range(2)]
        state.moves["noise"] = RandomWalk(np.full(n, 0.1))
        state = factor_days.draw_city(data, rng, state)
        return factor_sites.draw_site_paths(data, rng, state)

    def shift_totals(self, rng: Rng, state: State) -> State:
        """Each site's level, and then each g_t, together with λ. Small counts need this.

        With ε fixed, the total count of a site or a day is itself a Poisson cell.
        """
        shock = self.data.structure.city_variances(state.city_scales)[1]

        def shift(axis: int, excess: Floats, variance: Floats | float) -> Floats:
            total = np.log(self.cells.rates(state.log_rates).sum(axis) + 1e-300)
            return self._totals[axis].draw(rng, total, total - excess, variance) - total

        by_site = shift(0, state.level[0] - state.level_mean, state.level_variance)
        state.level, state.log_rates = state.level + by_site, state.log_rates + by_site
        by_day = shift(1, state.city - self.data.expected_city(state), shock)
        state.city, state.log_rates = state.city + by_day, state.log_rates + by_day[:, None]
        return state

    def draw_lambda(self, rng: Rng, state: State) -> State:
        """λ; then each σ² with ε / σ fixed; then a draw of AADB."""
        shared, move = self.data.shared(state), state.moves["noise"]
        mean = shared + state.level + state.passing
        inflation = self.data.structure.inflations.take(state.noise_regime)
        log_rates = self.cells.draw(
            rng, state.log_rates, mean, np.exp(state.log_variances[0]) * inflation
        )

        offset, change = state.log_variances[0] - state.site_scales[0], move.propose(rng)
        shift = np.minimum((log_rates - mean) * np.expm1(change / 2), 100)
        gain = self.cells.counts * shift - self.cells.rates(log_rates) * np.expm1(shift)
        prior = (offset**2 - (offset + change) ** 2) / (2 * state.scale_spreads[0])
        accepted = -rng.standard_exponential(len(prior)) < gain.sum(axis=0) + prior
        state.log_variances[0] += accepted * change
        state.log_rates = log_rates + accepted * shift
        if state.tuning:
            move.tune(accepted)
        else:
            counts = draw_counts(rng, self._bounded_gaps(state, shared)[0])
            state.aadb = (self._known + np.bincount(self._aadb_of_gap, counts)) / self._days
        return state

    def parameters(self, state: State) -> Values:
        """What the data identify. Loadings and factors are not: any rotation of them fits."""
        design, shock = self.data.design, np.exp(state.city_scales[0])
        by_site = state.level_weights[1 : 1 + design.sites.shape[1]]
        return {
            "kappa": self.data.field.diameter * np.exp(state.level_scales[0]),
            "sigma2": np.exp(state.level_scales[1]),
            "tau2": np.exp(state.site_scales[0]),
            "beta": design.in_given_units(state.slope_means, by_site, state.cell_beta),
            "nugget": np.exp(state.level_scales[2]),
            "rho2": np.exp(state.site_scales[1]),
            "phi": expit(state.site_scales[3]),
            "drift": np.exp(state.site_scales[2]),
            "shock": shock,
            "aadb": state.aadb,
        }

    def latent(self, rng: Rng, state: State) -> Values:
        gaps, highest = self._bounded_gaps(state, self.data.shared(state))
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

    def _bounded_gaps(self, state: State, shared: Floats) -> tuple[Floats, Floats]:
        """λ in the gaps, and the highest own part a + u + ε that each site has shown."""
        own = state.log_rates - shared
        highest = own.max(axis=0, where=self.data.seen, initial=-np.inf)
        ceiling = highest[self._gaps[1]] + priors.HEADROOM
        return shared[self._gaps] + np.minimum(own[self._gaps], ceiling), highest


def _shares(weights: Floats) -> Floats:
    return weights / weights.sum(axis=-1, keepdims=True)
