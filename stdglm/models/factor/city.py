"""The steps for the law of the city's day g, with its level, spell and harmonics integrated out."""

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.gaussian import state_space
from stdglm.gaussian.conjugate import draw_gaussian
from stdglm.mcmc.moves import accepts
from stdglm.models.design import LEVEL_VARIANCE
from stdglm.models.factor.given import Given
from stdglm.models.factor.priors import CITY_PRIOR, CityScales
from stdglm.models.factor.state import State
from stdglm.models.factor.structure import Structure


def draw_city_scales(given: Given, rng: Rng, state: State) -> None:
    """A random walk on each log variance. The ratio is of g's Kalman likelihood × prior."""
    series = given.structure.dynamics.on_clock(state.city)

    def density(scales: CityScales) -> float:
        likelihood = state_space.log_likelihood(series, *_system(given.structure, scales))
        return likelihood + CITY_PRIOR.log_density(np.array(scales)).sum()

    current = density(state.city_scales)
    for name in CityScales._fields[: None if given.structure.dynamics.size else -1]:
        move, scales = state.moves[f"city {name}"], state.city_scales
        proposal = scales._replace(**{name: getattr(scales, name) + move.propose(rng)[0]})
        proposed = density(proposal)
        if accepted := accepts(rng, proposed - current):
            state.city_scales, current = proposal, proposed
        if state.tuning:
            move.tune(accepted)


def draw_city(given: Given, rng: Rng, state: State) -> None:
    """Moves X γ from g to every site, for X = (1, z, f); then draws g's states by FFBS.

    The mean of λ stays. Only g − X γ and the sites' means + γ feel γ, so it is Gaussian.
    """
    dynamics, system = given.structure.dynamics, _system(given.structure, state.city_scales)
    x = np.column_stack([np.ones(len(state.city)), given.regressors(state)])
    stacked = dynamics.on_clock(np.column_stack([state.city, x]))
    white = state_space.kalman_filter(stacked, *system)[0]
    means = np.append(state.level_mean, state.slope_means)
    variances = np.append(LEVEL_VARIANCE, given.mean_variances)
    products = white[:, 1:].T @ white
    precision = products[:, 1:] + np.diag(1 / variances)
    gamma = draw_gaussian(rng, precision, products[:, 0] - means / variances)

    state.city = state.city - x @ gamma
    state.level_mean += gamma[0]
    state.slopes += gamma[1:]
    state.slope_means += gamma[1:]
    path = state_space.draw_states(rng, dynamics.on_clock(state.city), *system)
    state.city_states = dynamics.at_times(path)


def _system(
    structure: Structure, scales: CityScales
) -> tuple[state_space.StateSpace, Floats, Floats]:
    steps, shock = structure.city_variances(scales)
    return structure.city, steps, np.full(len(structure.city.loadings), shock)
