"""The data as the factor model's steps see them, and the sums that those steps share."""

import numpy as np

from stdglm.arrays import Floats
from stdglm.data.panel import Panel
from stdglm.inference.site_filter import SiteSystem
from stdglm.models.factor_design import FactorDesign
from stdglm.models.factor_levels import LevelField
from stdglm.models.factor_state import MEAN_LOADING_VARIANCE, State, Structure


class Inputs:
    def __init__(
        self, counted: Panel, design: FactorDesign, structure: Structure, field: LevelField
    ) -> None:
        self.counts, self.seen = np.ascontiguousarray(counted.counts), counted.observed.copy()
        self.design, self.structure, self.field = design, structure, field
        # Of the mean over the sites of each slope and loading.
        loadings = np.full(len(structure.factor_persistence), MEAN_LOADING_VARIANCE)
        self.mean_variances = np.append(design.day_variances, loadings)

    def regressors(self, state: State) -> Floats:
        """z and f side by side, (T, q + K)."""
        return np.hstack([self.design.days, state.factors])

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

    def calm(self, state: State) -> SiteSystem:
        calm = self.structure.calm(state.site_scales, state.log_variances, state.level_variance)
        return calm._replace(weight=calm.weight * self.seen)

    def system(self, state: State) -> SiteSystem:
        calm, structure = self.calm(state), self.structure
        return calm._replace(
            lasting=calm.lasting + structure.jumps.take(state.step_regime),
            weight=calm.weight / structure.inflations.take(state.noise_regime),
        )
