"""The paper's ST-DGLM: its options and predictions, which dense and sparse share.

y_t(s) ~ Poisson(exp λ_t(s)),    λ_t(s) = μ_t(s) + F_t'θ_t + x_t(s)'β + ε_t(s),    ε ~ N(0, τ²)
μ_t = level + A R_t,    R_t − R_(t−1) ~ N(0, σ² Q_κ⁻¹),    R_0 ~ N(0, σ_0² Q_κ⁻¹)
θ_t = G θ_(t−1) + N(0, diag w)
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr

from stdglm.arrays import Floats, Rng
from stdglm.data.panel import Panel
from stdglm.errors import InputError, require_choice
from stdglm.mcmc.chains import Values
from stdglm.models.base import each_draw
from stdglm.models.design import Design, linear_effect
from stdglm.models.dglm.paper_sweep import PaperSampler
from stdglm.models.dglm.sampler import DglmSampler
from stdglm.models.dglm.sweep import CollapsedSampler
from stdglm.models.dynamics import DEFAULT_HARMONICS, Dynamics, Harmonics
from stdglm.observation.poisson import draw_counts
from stdglm.spatial.fields import Field

SAMPLERS = {"default": CollapsedSampler, "paper": PaperSampler}


@dataclass(frozen=True)
class Dglm(ABC):
    name: ClassVar[str]
    format_version: ClassVar[int] = 2
    warmup: ClassVar[int] = 200
    strict: ClassVar[bool] = True

    harmonics: Harmonics | None = None
    dynamic: Sequence[str] = ()
    sampler: str = "default"
    clock: str = "elapsed"
    initial_level: float | None = None

    def __post_init__(self) -> None:
        require_choice("sampler", self.sampler, list(SAMPLERS))
        require_choice("clock", self.clock, ["elapsed", "joined"])

    @abstractmethod
    def build_field(self, panel: Panel, workers: int) -> tuple[Field, xr.Dataset]:
        """The field at the counted sites, and what must be saved to predict from it."""

    @abstractmethod
    def spreader(
        self, panel: Panel, draws: xr.Dataset, target: Panel
    ) -> Callable[[Rng, Values], Floats]:
        """A function that carries one draw's field to all the times and sites of the target."""

    def dynamics(self, panel: Panel, target: Panel) -> Dynamics:
        clock = target.elapsed if self.clock == "elapsed" else np.arange(len(target.times))
        harmonics = DEFAULT_HARMONICS[panel.step] if self.harmonics is None else self.harmonics
        return Dynamics(panel, target, clock, harmonics, self.dynamic)

    def build_sampler(self, panel: Panel, workers: int) -> DglmSampler:
        for site in panel.sites.index[~panel.placed]:
            raise InputError(
                f"Site {site} has counts but no coordinates, which the {self.name} model needs. "
                "Give them in a site list (--sites), or use the factor model."
            )
        counted = panel.subset(sites=panel.counted)
        static = [name for name in panel.covariate_names if name not in self.dynamic]
        design = Design(counted, static, intercept=self.initial_level is None)
        dynamics = self.dynamics(panel, panel)
        field, constants = self.build_field(panel, workers)
        return SAMPLERS[self.sampler](
            counted, field, design, dynamics, self.initial_level, constants
        )

    def intercepts(
        self, rng: Rng, panel: Panel, draws: xr.Dataset, target: Panel
    ) -> Iterator[Floats]:
        """μ over the target, for each draw."""
        spread = self.spreader(panel, draws, target)
        return (draw["level"] + spread(rng, draw) for draw in each_draw(draws))

    def counts(self, rng: Rng, panel: Panel, draws: xr.Dataset, target: Panel) -> Iterator[Floats]:
        dynamics, unseen = self.dynamics(panel, target), ~target.observed
        columns = [target.covariate(name) for name in draws["covariate"].to_numpy()]
        for draw, mu in zip(each_draw(draws), self.intercepts(rng, panel, draws, target)):
            theta = dynamics.continued(rng, draw["theta"], draw["w"]) / dynamics.units
            mean = mu + dynamics.signal(theta)[:, None] + linear_effect(columns, draw["beta"])
            log_rates = mean + np.sqrt(draw["tau2"]) * rng.standard_normal(mean.shape)
            yield draw_counts(rng, log_rates[unseen])

    def caveats(self, target: Panel) -> list[str]:
        return []
