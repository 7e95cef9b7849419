"""Methods that predict a site's average from other sites' averages, and from what the sites are."""

from dataclasses import dataclass, replace

import numpy as np

from baselines.method import Method, Unsupported
from stdglm.answers.interpolate import draw_averages
from stdglm.arrays import Bools, Floats
from stdglm.panel.panel import Panel

_DRAWS = 1000


def _averages(panel: Panel) -> Floats:
    if len(panel.times) > 1:
        raise Unsupported("It predicts published AADBs, such as those of data=us_sites.")
    return panel.counts[0]


class Interpolate(Method):
    """The model of `stdglm interpolate`."""

    def fit(self, panel: Panel, seed: int) -> None:
        given = {s: x for s, x in zip(panel.sites.index, _averages(panel)) if not np.isnan(x)}
        bare = replace(
            panel, counts=panel.counts * np.nan, traits=replace(panel.traits, published=given)
        )
        self._draws, self._new = np.hstack(list(draw_averages(bare, seed)[1])), ~panel.counted

    def predict(self, cells: Bools) -> Floats:
        return self._draws[:, cells[0, self._new]]


@dataclass
class RandomForest(Method):
    """On log AADB, from the coordinates and covariates. Its draws add its out-of-bag errors."""

    trees: int = 500
    features: float = 1 / 3  # the share that is tried at each split

    def fit(self, panel: Panel, seed: int) -> None:
        from sklearn.ensemble import RandomForestRegressor

        y, known = np.log1p(_averages(panel)), panel.counted
        x = np.column_stack(
            [panel.sites, *(panel.covariate(name).T for name in panel.covariate_names)]
        )
        forest = RandomForestRegressor(
            self.trees, max_features=self.features, oob_score=True, random_state=seed
        ).fit(x[known], y[known])
        errors = np.quantile(y[known] - forest.oob_prediction_, (np.arange(_DRAWS) + 0.5) / _DRAWS)
        shuffled = np.random.default_rng(seed).permuted(np.tile(errors[:, None], len(y)), axis=0)
        self._draws = np.maximum(np.expm1(forest.predict(x) + shuffled), 0)

    def predict(self, cells: Bools) -> Floats:
        return self._draws[:, cells[0]]
