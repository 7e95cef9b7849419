"""The steps for the city's day g and the factors f, given each site's loadings.

Each draws a change δ of them from its Gaussian conditional. Many sums of the terms fit the counts
equally well, so the two trades take δ L' from u or from a, and leave the mean of λ as it is.
"""

from typing import NamedTuple

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.gaussian import markov
from stdglm.gaussian.markov import Tridiagonal, autoregression
from stdglm.models.factor.given import Given
from stdglm.models.factor.state import State


def draw_days(given: Given, rng: Rng, state: State) -> None:
    """g and f together, given a and u."""
    days, weights = _Days.of(given, state), given.system(state).weight
    change = markov.draw_change_given_noise(
        rng, days.values, days.precisions, days.loadings, given.residuals(state), weights
    )
    days.add(state, change)


def trade_days_with_passing(given: Given, rng: Rng, state: State) -> None:
    """g's shock and the white factors against u; then the slow factors against u."""
    days, calm = _Days.of(given, state), given.calm(state)
    law = autoregression(calm.persistence[:, None], calm.shocks[0][:, None])
    rho, change = np.sqrt(calm.shocks[1]), np.zeros_like(days.values)
    for chosen in (slice(days.white), slice(days.white, -2)):
        if (loadings := days.loadings[:, chosen]).size:
            prior = days.prior([chosen.start or 0])
            change[:, chosen] = markov.draw_separable_change(
                rng,
                days.values[:, chosen],
                prior,
                loadings / rho[:, None],
                state.passing / rho,
                law,
            )
            state.passing -= change[:, chosen] @ loadings.T
    days.add(state, change)


def trade_days_with_levels(given: Given, rng: Rng, state: State) -> None:
    """The slow factors and g's spell and level against a."""
    days = _Days.of(given, state)
    chosen, change = slice(days.white, None), np.zeros_like(days.values)
    law = autoregression(np.ones((len(change), 1)), given.system(state).lasting)
    loadings = days.loadings[:, chosen]
    change[:, chosen] = markov.draw_factor_change(
        rng, days.values[:, chosen], days.prior(chosen), loadings, state.level, law
    )
    state.level -= change[:, chosen] @ loadings.T
    days.add(state, change)


class _Days(NamedTuple):
    """g's shock, the factors, and g's spell and level. A part of g is one more factor, on which
    every site has the sd of its steps as its loading."""

    values: Floats  # (T, K + 3)
    loadings: Floats
    precisions: Tridiagonal
    white: int  # how many of the first columns are

    @classmethod
    def of(cls, given: Given, state: State) -> "_Days":
        scales, (level, spell) = state.city_scales, state.city_states[:, -2:].T
        sds = np.exp(np.array([scales.shock, scales.spell, scales.level]) / 2)
        parts = np.column_stack([state.city - given.expected_city(state), spell, level]) / sds
        everywhere = np.tile(sds, (len(state.slopes), 1))
        return cls(
            np.hstack([parts[:, :1], state.factors, parts[:, 1:]]),
            np.hstack([everywhere[:, :1], state.slopes[:, given.q :], everywhere[:, 1:]]),
            given.structure.day_prior,
            1 + (given.structure.factor_persistence == 0).sum(),
        )

    def prior(self, columns: list[int] | slice) -> Tridiagonal:
        return Tridiagonal(*(part[:, columns] for part in self.precisions))

    def add(self, state: State, change: Floats) -> None:
        shock, spell, level = (change[:, k] * self.loadings[0, k] for k in (0, -2, -1))
        state.city, state.factors = (
            state.city + shock + spell + level,
            state.factors + change[:, 1:-2],
        )
        state.city_states[:, -2:] += np.column_stack([level, spell])
