"""What the options and the clock fix, for fitting and predicting alike."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.gaussian.markov import Tridiagonal, autoregression
from stdglm.gaussian.state_space import StateSpace
from stdglm.mcmc.chains import Values
from stdglm.models.dynamics import Dynamics
from stdglm.models.factor.priors import SPELL_PERSISTENCE, CityScales


@dataclass(frozen=True)
class Structure:
    dynamics: Dynamics
    factor_persistence: Floats  # (K,)
    persistence: float  # of u
    volatile: bool  # whether the noise has a variance of its own on each day

    @cached_property
    def ticks(self) -> Floats:
        """Of the clock, since the time before: 1, but for the first time after an off-season."""
        return np.diff(self.dynamics.clock, prepend=-1).astype(float)

    @cached_property
    def city(self) -> StateSpace:
        """Harmonics that drift from zero, a level, and a spell."""
        waves = self.dynamics.model._replace(initial=np.zeros(self.dynamics.size))
        return waves.with_level(0.0).with_level(0.0, SPELL_PERSISTENCE)

    def city_variances(self, scales: CityScales) -> tuple[Floats, float]:
        """Of the states' steps, and of the daily shock."""
        steps = [scales.waves] * self.dynamics.size + [scales.level, scales.spell]
        return np.exp(steps), np.exp(scales.shock)

    def decay(self, persistence: Floats) -> Floats:
        """persistence^ticks, as (T, …). A stationary series starts with nothing to remember."""
        result = np.asarray(persistence)[None] ** self.ticks[:, None]
        result[0] = 0
        return result

    @cached_property
    def day_prior(self) -> Tridiagonal:
        """The precisions of g's shock, of each factor, and of g's spell and level.

        The three parts of g are divided by the sds of their steps.
        """
        decay = self.decay(np.concatenate([[0], self.factor_persistence, [SPELL_PERSISTENCE, 1]]))
        variances = 1 - decay**2
        variances[:, -2] /= 1 - SPELL_PERSISTENCE**2
        variances[0, -2], variances[:, -1] = 1, self.ticks
        return autoregression(decay, variances)

    @cached_property
    def fade(self) -> Floats:
        """The share (T,) of u that is left from the time before."""
        return self.decay(np.array([self.persistence]))[:, 0]

    def days_ahead(self, rng: Rng, draw: Values) -> tuple[Floats, Floats]:
        """One stored draw's g and f, continued to the end of the clock."""
        decay = self.factor_persistence
        variances, shock = self.city_variances(CityScales(*draw["city_scales"]))
        city, factors, states = list(draw["city"]), list(draw["factors"]), draw["last_city_states"]
        while len(city) < len(self.ticks):
            states = rng.normal(self.city.advance(states), np.sqrt(variances))
            city.append(rng.normal(states @ self.city.loadings[0], np.sqrt(shock)))
            factors.append(rng.normal(decay * factors[-1], np.sqrt(1 - decay**2)))
        return np.array(city), np.array(factors)
