"""The factor model, this project's own extension. The log rate of a count is

λ_t(s) = a_t(s) + u_t(s) + g_t + z_t'b(s) + f_t'L(s) + x_t(s)'β_x + ε_t(s),

where a is the site's level, u its AR(1) component, g the common time effect, z the calendar and the
weather, and f the factors. docs/models.md gives each term's distribution in a numbered equation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from stdglm.arrays import Floats, Rng
from stdglm.compat.names import from_stored, to_stored
from stdglm.errors import InputError, require_choice
from stdglm.models.dynamics import Dynamics, Harmonics
from stdglm.models.factor.adaptive import Adaptation, can_adapt
from stdglm.models.factor.design import CALENDAR, FactorDesign
from stdglm.models.factor.prediction import Predictor
from stdglm.models.factor.priors import SLOW_PERSISTENCE
from stdglm.models.factor.sampler import FactorSampler
from stdglm.models.factor.short_sites import with_expansions
from stdglm.models.factor.structure import Structure
from stdglm.models.factor.tails import Tails
from stdglm.models.levels.new_sites import (
    STORED,
    level_model,
    level_parameters,
    log_averages,
    with_mode,
)
from stdglm.panel.panel import Panel
from stdglm.spatial.matern import require_smoothness


@dataclass(frozen=True)
class Factor:
    name: ClassVar[str] = "factor"
    format_version: ClassVar[int] = 6
    warmup: ClassVar[int] = 120
    strict: ClassVar[bool] = False
    uses_hours: ClassVar[bool] = True

    factors: int | None = None  # None follows the number of sites
    slow_factors: int | None = None
    calendar: Sequence[str] = CALENDAR
    harmonics: Harmonics = ()
    persistence: float = 0.95
    jump_sd: float | None = None  # None is learnt
    outlier_sd: float | None = None
    warped: bool = True
    nu: float = 0.5
    volatile: bool = True
    adaptive: bool = True  # False forecasts from the equations alone

    def __post_init__(self) -> None:
        for part in self.calendar:
            require_choice("calendar", part, CALENDAR)
        for name in ("factors", "slow_factors"):
            if (value := getattr(self, name)) not in (None, *range(51)):
                raise InputError(f"{name} is {value}. Give a whole number from 0 to 50.")
        for name, limit in {"persistence": 1, "jump_sd": 10, "outlier_sd": 10}.items():
            if (value := getattr(self, name)) is not None and not 0 <= value < limit:
                raise InputError(f"{name} is {value}. Give at least 0, and below {limit}.")
        require_smoothness(self.nu)

    @property
    def tails(self) -> Tails:
        return Tails(self.jump_sd, self.outlier_sd)

    def structure(self, panel: Panel, target: Panel) -> Structure:
        """By default there are more factors than are needed, and their prior shrinks the rest."""
        counting = panel.observed.sum(axis=1)
        sites = int(np.median(counting[counting > 0]))  # on a typical day
        enough = min(sites - 1, round(2 * np.sqrt(sites)), 16)
        white = enough if self.factors is None else self.factors
        slow = round(enough * 0.6) if self.slow_factors is None else self.slow_factors
        return Structure(
            Dynamics(panel, target, target.elapsed, self.harmonics, ()),
            np.repeat([0.0, SLOW_PERSISTENCE], [white, slow]),
            self.persistence,
            self.volatile,
        )

    def build_sampler(self, panel: Panel, workers: int) -> FactorSampler:
        counted = panel.subset(sites=panel.counted)
        design = FactorDesign(panel, counted, self.calendar)
        return FactorSampler(counted, design, self.structure(panel, panel), self.tails)

    def finished(self, rng: Rng, panel: Panel, posterior: xr.DataTree) -> xr.DataTree:
        """The model of new sites' averages informs no other part, so it is fitted last."""
        posterior = with_expansions(panel.subset(sites=panel.counted), posterior)
        posterior = posterior.map_over_datasets(to_stored)
        if not (panel.known & panel.placed).any():
            return posterior
        levels, own = level_model(panel, self.nu, self.warped), posterior["posterior"].to_dataset()
        more = level_parameters(levels, rng, own.sizes["chain"], own.sizes["draw"])
        beta = own["beta"].copy()
        beta.loc[{"covariate": more["covariate"]}] = more["beta"].to_numpy()
        own = more.drop_dims("covariate").merge(own.assign(beta=beta))
        return with_mode(
            xr.DataTree.from_dict({"posterior": own, "latent": posterior["latent"].to_dataset()}),
            levels,
        )

    def counts(self, rng: Rng, panel: Panel, draws: xr.Dataset, target: Panel) -> Iterator[Floats]:
        design = FactorDesign(panel, target, self.calendar)
        averages = self.log_averages(rng, panel, draws, target)
        predictor = Predictor(design, self.structure(panel, target), self.tails, averages)
        draws, adaptation = from_stored(draws), None
        if self.adaptive and can_adapt(panel, target):
            adaptation = Adaptation(panel, target, design, draws)
        return predictor.counts(rng, draws, target, adaptation)

    def caveats(self, target: Panel) -> list[str]:
        return []

    def log_averages(
        self, rng: Rng, panel: Panel, draws: xr.Dataset, target: Panel
    ) -> Iterator[Floats]:
        """At the target's new sites, for one stored draw after another."""
        new = ~target.counted
        if new.any() and not (STORED in draws and target.placed[new].all()):
            raise InputError(
                f"Site {target.sites.index[new][0]} has no counts, so it can be predicted only "
                "from coordinates: its own, and those of counted sites. Fit with --sites."
            )
        return log_averages(rng, panel, draws, target, self.nu, self.warped)
