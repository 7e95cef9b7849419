"""The data as the factor model's steps see them, and the sums that those steps share."""

import numpy as np
from scipy.ndimage import binary_opening

from stdglm.arrays import Bools, Floats, Ints
from stdglm.compiled import compiled
from stdglm.data.panel import Panel
from stdglm.gaussian.site_filter import SiteSystem
from stdglm.models.factor.design import FactorDesign
from stdglm.models.factor.state import MEAN_LOADING_VARIANCE, State, Structure
from stdglm.models.levels.field import LevelField
from stdglm.observation.poisson import PoissonCells

# A shorter run of counts is a planned short count, whose first and last days are whole.
_SHORTEST_RUN = 10
# Below this, Poisson noise can hide whether a count is an outlier.
_SMALL_COUNT = 300


class Inputs:
    def __init__(
        self, counted: Panel, design: FactorDesign, structure: Structure, field: LevelField
    ) -> None:
        self.counts, self.seen = counted.counts, counted.observed
        self.design, self.structure, self.field = design, structure, field
        self.cells = PoissonCells(self.counts)
        self.totals = [  # of each site, and of each day
            PoissonCells(np.where(self.seen.any(axis), np.nansum(self.counts, axis), np.nan))
            for axis in (0, 1)
        ]
        self.small = np.flatnonzero(self.counts < _SMALL_COUNT)
        self.edges = _edges(self.seen)
        # Of the mean over the sites of each slope and loading.
        loadings = np.full(len(structure.factor_persistence), MEAN_LOADING_VARIANCE)
        self.mean_variances = np.append(design.day_variances, loadings)

    def regressors(self, state: State) -> Floats:
        """z and f side by side, (T, q + K)."""
        z = self.design.days
        return np.hstack([z, z @ state.factor_slopes + state.factors])

    def loadings(self, state: State) -> Floats:
        return state.slopes[:, self.design.days.shape[1] :]

    def expected_city(self, state: State) -> Floats:
        """g without its daily shock."""
        return state.city_states @ self.structure.city.loadings[0]

    def shared(self, state: State) -> Floats:
        """The mean of λ without a and u."""
        total = self.regressors(state) @ state.slopes.T
        total += state.city[:, None]
        if state.cell_effect is not None:
            total += state.cell_effect
        return total

    def own_series(self, state: State) -> Floats:
        """a + u + ε, with a measured from the sites' first mean."""
        y = state.log_rates - self.shared(state)
        y -= state.level_mean
        return y

    def outlier_chances(self, state: State) -> Floats:
        return np.where(self.edges, state.shared_chances[1], state.own_chances[1])

    def noise_variances(self, state: State, log_noise: Floats) -> Floats:
        calm, wild = self.structure.noises(log_noise)
        return np.where(state.noise_regime.view(bool), wild, calm)

    def weights(self, state: State, log_noise: Floats) -> Floats:
        return _weights(self.seen, state.noise_regime, 1 / self.structure.noises(log_noise))

    def system(self, state: State) -> SiteSystem:
        lasting = self.structure.jump * state.step_regime
        lasting += self.structure.calm_steps(state.level_variance)[:, None]
        fading = self.structure.fading(state.log_variances[1])
        return SiteSystem(lasting, *fading, self.weights(state, state.log_variances[0]))


@compiled
def _weights(seen: Bools, regime: Ints, by_regime: Floats) -> Floats:
    weights = np.empty(seen.shape)
    for t in range(len(seen)):
        for s in range(seen.shape[1]):
            calm, wild = by_regime[0, s], by_regime[1, s]
            weights[t, s] = seen[t, s] * (wild if regime[t, s] else calm)
    return weights


def _edges(seen: Bools) -> Bools:
    """The counts just before a counter failed, and just after it came back."""
    padded = np.pad(seen, ((1, 1), (0, 0)), constant_values=True)
    return binary_opening(seen, np.ones((_SHORTEST_RUN, 1))) & ~(padded[:-2] & padded[2:])
