"""The factor model's sampler, and what it keeps of each draw."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import expit

from stdglm.arrays import Rng
from stdglm.mcmc.chains import Values
from stdglm.models.factor.given import Given
from stdglm.models.factor.priors import CHANGE, OUTLIER
from stdglm.models.factor.start import start
from stdglm.models.factor.state import State
from stdglm.models.factor.sweep import SWEEP
from stdglm.panel.averages import Averager
from stdglm.panel.panel import Panel

# What fit.nc holds, with its dimensions. Scalars need no entry.
DIMS = {
    "beta": ["covariate"],
    "aadb": ["site_year"],
    "gap_counts": ["gap"],
    "city": ["time"],
    "volatility": ["time"],
    "volatility_slopes": ["noise_regressor"],
    "chances": ["counted", "regime"],
    "log_odds": ["wild_regime"],
    "factors": ["time", "factor"],
    "factor_slopes": ["day_regressor", "factor"],
    "slopes": ["counted", "regressor"],
    "slope_means": ["regressor"],
    "slope_spreads": ["regressor"],
    "kind_slopes": ["kind", "regressor"],
    "cell_beta": ["cell_covariate"],
    "last_level": ["counted"],
    "last_passing": ["counted"],
    "log_noise": ["counted"],
    "log_passing": ["counted"],
    "last_city_states": ["state"],
    "city_scales": ["city_scale"],
}


class FactorSampler(Given):
    sweep, dims = SWEEP, DIMS

    def __init__(self, counted: Panel, *given: Any) -> None:
        super().__init__(counted, *given)
        (steps, n), width = self.seen.shape, len(self.mean_variances)
        self.latent_size = len(self.gaps) // 2 + n * (width + 9) + steps * (width - self.q + 2)
        # The AADB of each site and year with a gap is diagnosed like a parameter.
        self._years = Averager.by_year(counted)
        labels = {
            "covariate": np.array(self.design.names, str),
            "site_year": np.array(self._years.labels, str)[self._years.has_gaps],
        }
        self.constants = xr.Dataset(coords=labels)

    def start(self, rng: Rng) -> State:
        return start(self, rng)

    def parameters(self, state: State) -> Values:
        """What the data identify. Loadings and factors are not: any rotation of them fits."""
        design, laws, mean_loadings = self.design, self.laws(state), state.slope_means[self.q :]
        by_day = state.slope_means[: self.q] + state.factor_slopes @ mean_loadings
        white = mean_loadings[self.structure.factor_persistence == 0]
        chances, tails = expit(np.append(0, state.log_odds)), self.tails
        return {
            "tau2": np.exp(np.median(state.noise_scales.logs)),
            "beta": design.in_given_units(by_day, state.cell_beta),
            "rho2": np.exp(np.median(state.passing_scales.logs)),
            "shock": np.exp(state.city_scales.shock) + white @ white,
            "drift_sd": np.exp(state.sizes["drift"] / 2),
            "change_chance": chances[CHANGE] * (tails.jump_sd != 0),
            "change_sd": np.sqrt(laws.jumps[CHANGE]),
            "outlier_chance": chances[OUTLIER] * (tails.outlier_sd != 0),
            "outlier_sd": np.sqrt(laws.outliers[OUTLIER]),
            "aadb": self._years.averages(state.gap_counts)[self._years.has_gaps],
        }

    def latent(self, rng: Rng, state: State) -> Values:
        counts = state.gap_counts
        return {
            "gap_counts": counts.astype(np.min_scalar_type(int(counts.max(initial=0)))),
            "city": state.city,
            "city_scales": state.city_scales,
            "last_city_states": state.city_states[-1],
            "factors": state.factors,
            "factor_slopes": state.factor_slopes,
            "slopes": state.slopes,
            "slope_means": state.slope_means,
            "slope_spreads": state.slope_spreads,
            "kind_slopes": state.kind_slopes,
            "cell_beta": state.cell_beta,
            "last_level": state.level_mean + state.level[-1] + state.last_changes,
            "last_passing": state.passing[-1],
            "log_noise": state.noise_scales.logs,
            "log_noise_mean": state.noise_scales.mean,
            "log_passing": state.passing_scales.logs,
            "log_passing_mean": state.passing_scales.mean,
            "volatility": state.volatility,
            "volatility_slopes": state.volatility_slopes,
            "chances": state.chances,
            "log_odds": state.log_odds,
            **{f"{name}_size": size for name, size in state.sizes.items()},
        }
