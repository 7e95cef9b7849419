"""The data as the factor model's steps see them, and the sums that those steps share."""

import numpy as np
from scipy.ndimage import binary_opening

from stdglm.arrays import Bools, Floats
from stdglm.data.panel import Panel
from stdglm.inference.log_rates import PoissonCells
from stdglm.inference.site_filter import SiteSystem
from stdglm.models.factor_design import FactorDesign
from stdglm.models.factor_levels import LevelField
from stdglm.models.factor_state import MEAN_LOADING_VARIANCE, State, Structure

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
        total = self.regressors(state) @ state.slopes.T + state.city[:, None]
        return (
            total + np.tensordot(state.cell_beta, self.design.cells, 1)
            if len(state.cell_beta)
            else total
        )

    def outlier_chances(self, state: State) -> Floats:
        return np.where(self.edges, state.shared_chances[1], state.own_chances[1])

    def noise_variances(self, state: State, log_noise: Floats) -> Floats:
        return np.exp(log_noise) + self.structure.outliers.take(state.noise_regime)

    def weights(self, state: State, log_noise: Floats) -> Floats:
        return self.seen / self.noise_variances(state, log_noise)

    def calm(self, state: State) -> SiteSystem:
        calm = self.structure.calm(state.log_variances, state.level_variance)
        return calm._replace(weight=calm.weight * self.seen)

    def system(self, state: State) -> SiteSystem:
        calm, structure = self.calm(state), self.structure
        return calm._replace(
            lasting=calm.lasting + structure.jumps.take(state.step_regime),
            weight=self.weights(state, state.log_variances[0]),
        )


def _edges(seen: Bools) -> Bools:
    """The counts just before a counter failed, and just after it came back."""
    padded = np.pad(seen, ((1, 1), (0, 0)), constant_values=True)
    return binary_opening(seen, np.ones((_SHORTEST_RUN, 1))) & ~(padded[:-2] & padded[2:])
