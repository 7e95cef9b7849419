"""The factor model's priors, fixed inputs and state. docs/models.md gives its equations."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from stdglm.arrays import Floats, Ints
from stdglm.gaussian.conjugate import InverseGamma
from stdglm.gaussian.state_space import StateSpace
from stdglm.models.dynamics import Dynamics


class Normal(NamedTuple):
    mean: Floats
    sd: Floats

    def log_density(self, x: Floats) -> float:
        return -float((((x - self.mean) / self.sd) ** 2).sum()) / 2


# log variances of the city's shock, level step, weather-like spell and harmonics.
CITY_PRIOR = Normal(np.log([0.02, 5e-4, 0.005, 2e-5]), np.array([1.5, 1.2, 1.2, 1.2]))
# log of κ over the sites' diameter; log variances of the field, the nugget and site covariates;
# logit of the Box–Cox power.
LEVEL_PRIOR = Normal(np.append(np.log([0.2, 0.3, 0.2, 0.02]), 0), np.array([1, 1.2, 1.2, 1, 1.5]))
FIRST_LEVEL_PRIOR = InverseGamma(2, 1)  # of the variance of a_1 over the sites
SPREAD_PRIOR = InverseGamma(2, 0.002)  # of a slope or a loading over the sites
MEAN_LOADING_VARIANCE = 0.01
FACTOR_SLOPE_VARIANCE = 0.25  # of each entry of Γ
# σ² and ρ² are inverse gamma over the sites. The rates are exponential above a floor, since a
# site whose noise vanishes pins the factors to itself.
SCALE_SHAPE, MEAN_SCALE_RATE, LEAST_SCALE_RATES = 1.5, 0.1, np.array([0.001, 0.002])

DRIFT = 0.005  # the sd of a level's calm step
SLOW_PERSISTENCE, SPELL_PERSISTENCE = 0.97, 0.7
# Beta priors of the chance of a jump, and of an outlier. Each site has its own two chances.
OWN_CHANCE_PRIOR = np.array([[0.4, 200], [0.6, 50]])
# The sites share those of a jump across an off-season, and of an outlier beside a gap, where a
# count often covers only part of its day.
SHARED_CHANCE_PRIOR = np.array([[1.0, 4], [2, 6]])
# An unobserved count's own part runs at most this far above the highest that its site has shown.
HEADROOM = np.log(4)


def scale_prior(rate: Floats) -> InverseGamma:
    return InverseGamma(SCALE_SHAPE, rate)


@dataclass(frozen=True)
class Structure:
    """What the options and the clock fix, for fitting and predicting alike."""

    dynamics: Dynamics
    factor_persistence: Floats  # (K,)
    jump: float  # the variance added to a level's wild step
    outlier: float  # and to σ²
    persistence: float  # of u

    @cached_property
    def ticks(self) -> Floats:
        return np.diff(self.dynamics.clock, prepend=-1).astype(float)

    @cached_property
    def city(self) -> StateSpace:
        """Harmonics that drift from zero, a level, and a spell."""
        waves = self.dynamics.model._replace(initial=np.zeros(self.dynamics.size))
        return waves.with_level(0.0).with_level(0.0, SPELL_PERSISTENCE)

    def city_variances(self, city_scales: Floats) -> tuple[Floats, float]:
        """Of the states' steps, and of the daily shock."""
        shock, level, spell, waves = np.exp(city_scales)
        return np.append(np.full(self.dynamics.size, waves), [level, spell]), shock

    def decay(self, persistence: Floats) -> Floats:
        """persistence^gap, as (T, …). A stationary series starts with nothing to remember."""
        result = np.asarray(persistence)[None] ** self.ticks[:, None]
        result[0] = 0
        return result

    def jump_chances(self, own: Floats, across_off_season: float) -> Floats:
        result = np.where(self.ticks[:, None] > 1, across_off_season, own)
        result[0] = 0
        return result

    def noises(self, log_noise: Floats) -> Floats:
        """The variance of ε in each regime at each site."""
        return np.exp(log_noise) + np.array([[0], [self.outlier]])

    def calm_steps(self, first: float) -> Floats:
        """The variance (T,) of a level's step without a jump."""
        return np.append(first, DRIFT**2 * self.ticks[1:])

    def fading(self, log_rho2: Floats) -> tuple[Floats, Floats]:
        """The variance (T, n) of each shock to u, and its persistence (T,)."""
        return np.outer(1 - self._fade**2, np.exp(log_rho2)), self._fade

    @cached_property
    def _fade(self) -> Floats:
        return self.decay(np.array([self.persistence]))[:, 0]


@dataclass
class State:
    log_rates: Floats  # λ, (T, n)
    level: Floats  # a, (T, n)
    passing: Floats  # u, (T, n)
    city: Floats  # g, (T,)
    factors: Floats  # f − Γ'z, (T, K)
    factor_slopes: Floats  # Γ, (q, K)
    level_mean: float  # of a_1 over the sites
    level_variance: float
    slopes: Floats  # b and L side by side, (n, q + K)
    slope_means: Floats  # β, then the loadings' means
    slope_spreads: Floats
    cell_beta: Floats
    cell_effect: Floats | None  # x'β_x, (T, n)

    log_variances: Floats  # log σ² and log ρ², (2, n)
    scale_rates: Floats  # of their priors
    step_regime: Ints
    noise_regime: Ints
    own_chances: Floats  # (2, n)
    shared_chances: Floats

    city_scales: Floats  # see CITY_PRIOR
    city_states: Floats  # (T, p + 2)

    level_scales: Floats  # see LEVEL_PRIOR
    level_weights: Floats  # the intercept, the site covariates' β, and the knots' z

    aadb: Floats = field(default_factory=lambda: np.zeros(0))
    moves: dict[str, Any] = field(default_factory=dict)
    tuning: bool = True
