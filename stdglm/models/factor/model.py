"""The factor model, this project's own extension. It keeps what lasts apart from what passes:

λ_t(s) = a_t(s) + u_t(s) + g_t + z_t'b(s) + f_t'L(s) + ε_t(s)

a is the site's level, u a deviation that fades, g the city's day, z the calendar and the weather,
and f a few factors. docs/models.md gives each term's law.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from stdglm.arrays import Floats, Rng
from stdglm.data.panel import Panel
from stdglm.errors import InputError, require_choice
from stdglm.gaussian.site_filter import accumulate
from stdglm.mcmc.chains import Values
from stdglm.models.base import each_draw
from stdglm.models.dynamics import Dynamics, Harmonics
from stdglm.models.factor.design import CALENDAR, FactorDesign
from stdglm.models.factor.sampler import FactorSampler
from stdglm.models.factor.state import (
    HEADROOM,
    OWN_CHANCE_PRIOR,
    SCALE_SHAPE,
    SLOW_PERSISTENCE,
    Structure,
)
from stdglm.models.levels.field import LevelField, site_averages
from stdglm.spatial.knots import choose_knots
from stdglm.spatial.matern import diameter, require_smoothness


@dataclass(frozen=True)
class Factor:
    name: ClassVar[str] = "factor"

    factors: int = 4
    slow_factors: int = 2
    calendar: Sequence[str] = CALENDAR
    harmonics: Harmonics = ()
    persistence: float = 0.95
    jump_sd: float = 1.0
    outlier_sd: float = 1.0
    warped: bool = True
    nu: float = 0.5

    def __post_init__(self) -> None:
        for part in self.calendar:
            require_choice("calendar", part, CALENDAR)
        for name in ("factors", "slow_factors"):
            if getattr(self, name) not in range(51):
                raise InputError(
                    f"{name} is {getattr(self, name)}. Give a whole number from 0 to 50."
                )
        for name, limit in {"persistence": 1, "jump_sd": 10, "outlier_sd": 10}.items():
            if not 0 <= getattr(self, name) < limit:
                raise InputError(
                    f"{name} is {getattr(self, name)}. Give at least 0, and below {limit}."
                )
        require_smoothness(self.nu)

    def build_sampler(self, panel: Panel, workers: int) -> FactorSampler:
        counted, sites = panel.subset(sites=panel.counted), panel.coordinates[panel.counted]
        design = FactorDesign(panel, counted, self.calendar)
        field = self._level_field(panel, sites, design.sites, choose_knots(sites))
        return FactorSampler(counted, design, self._structure(panel, panel), field)

    def log_rates(
        self, rng: Rng, panel: Panel, draws: xr.Dataset, target: Panel
    ) -> Iterator[Floats]:
        design = FactorDesign(panel, target, self.calendar)
        structure = self._structure(panel, target)
        fitted, old, new = len(panel.times), target.counted, ~target.counted
        knots = draws["knots"].to_numpy()
        field = self._level_field(panel, target.coordinates[new], design.sites[new], knots)
        gaps = np.nonzero(~target.observed[:fitted] & old)
        for draw in each_draw(draws):
            slopes = rng.normal(
                draw["slope_means"],
                np.sqrt(draw["slope_spreads"]),
                (len(old), len(draw["slope_means"])),
            )
            slopes[old] = draw["slopes"]
            city, factors = _days_ahead(rng, structure, draw)
            factors = factors + design.days @ draw["factor_slopes"]
            result = np.hstack([design.days, factors]) @ slopes.T + city[:, None]
            result += np.tensordot(draw["cell_beta"], design.cells, 1)
            if new.any():
                own = _own_parts(rng, structure, _from_priors(rng, draw, new.sum()), 0)
                shape = result[:, new] + np.minimum(own, np.median(own, axis=0) + HEADROOM)
                average = field.predict(rng, draw["level_scales"], draw["level_weights"])
                result[:, new] = shape - np.log(np.exp(shape[:fitted]).mean(axis=0)) + average
            if len(result) > fitted:
                own = _own_parts(rng, structure, draw, fitted)
                result[fitted:, old] += np.minimum(own, draw["highest"] + HEADROOM)
            result[gaps] = draw["gaps"]
            yield result

    def caveats(self, target: Panel) -> list[str]:
        return []

    def _level_field(
        self, panel: Panel, sites: Floats, covariates: Floats, knots: Floats
    ) -> LevelField:
        averages = site_averages(panel.counts[:, panel.counted])
        extent = diameter(panel.coordinates[panel.counted])
        return LevelField(averages, sites, covariates, knots, extent, self.nu, self.warped)

    def _structure(self, panel: Panel, target: Panel) -> Structure:
        return Structure(
            Dynamics(panel, target, target.elapsed, self.harmonics, ()),
            np.repeat([0.0, SLOW_PERSISTENCE], [self.factors, self.slow_factors]),
            float(self.jump_sd) ** 2,
            float(self.outlier_sd) ** 2,
            self.persistence,
        )


def _days_ahead(rng: Rng, structure: Structure, draw: Values) -> tuple[Floats, Floats]:
    """g and f, continued to the end of the clock."""
    model, decay = structure.city, structure.factor_persistence
    variances, shock = structure.city_variances(draw["city_scales"])
    city, factors, states = list(draw["city"]), list(draw["factors"]), draw["last_city_states"]
    while len(city) < len(structure.ticks):
        states = rng.normal(model.advance(states), np.sqrt(variances))
        city.append(rng.normal(states @ model.loadings[0], np.sqrt(shock)))
        factors.append(rng.normal(decay * factors[-1], np.sqrt(1 - decay**2)))
    return np.array(city), np.array(factors)


def _from_priors(rng: Rng, draw: Values, sites: int) -> Values:
    """The draw, with new sites in place of the counted ones."""
    variances = draw["scale_rates"][:, None] / rng.gamma(SCALE_SHAPE, size=(2, sites))
    chances = rng.beta(OWN_CHANCE_PRIOR[:, :1], OWN_CHANCE_PRIOR[:, 1:], (2, sites))
    return draw | {"log_variances": np.log(variances), "own_chances": chances, "last": 0 * chances}


def _own_parts(rng: Rng, structure: Structure, draw: Values, start: int) -> Floats:
    """a + u + ε from time `start` on, at the sites that `draw` describes."""
    log_variances, chances, before = draw["log_variances"], draw["own_chances"], draw["last"]
    passing, persistence = (part[start:] for part in structure.fading(log_variances[1]))
    jump_chances = structure.jump_chances(chances[0], draw["shared_chances"][0])[start:]
    jumps = structure.jump * (rng.random(passing.shape) < jump_chances)
    outliers = structure.outlier * (rng.random(passing.shape) < chances[1])
    lasting, noise = structure.calm_steps(0.0)[start:, None], np.exp(log_variances[0])
    steps, shocks, noise = rng.normal(0, np.sqrt([lasting + jumps, passing, noise + outliers]))
    shocks[0] += persistence[0] * before[1]
    return before[0] + np.cumsum(steps, axis=0) + accumulate(shocks, persistence) + noise
