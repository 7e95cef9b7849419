"""What both samplers of the ST-DGLM share: the data, the start, two steps and what is kept."""

from abc import ABC, abstractmethod

import numpy as np
import xarray as xr

from stdglm.arrays import Floats, Rng
from stdglm.data.panel import Panel
from stdglm.gaussian.conjugate import draw_gaussian
from stdglm.gaussian.state_space import draw_states
from stdglm.mcmc.chains import Values
from stdglm.mcmc.sweep import Sweep
from stdglm.models.design import Design
from stdglm.models.dglm.state import State
from stdglm.models.dynamics import Dynamics
from stdglm.observation.poisson import PoissonCells, first_guess
from stdglm.spatial.fields import Field
from stdglm.spatial.matern import diameter

_MOST_QUIET_SITES = 200  # their move costs the square of their number


class DglmSampler(ABC):
    sweep: Sweep

    def __init__(
        self,
        panel: Panel,
        field: Field,
        design: Design,
        dynamics: Dynamics,
        initial_level: float | None,
        constants: xr.Dataset,
    ) -> None:
        self.counts, self.seen = panel.counts, panel.observed
        self.cells = PoissonCells(self.counts)
        averages = np.nanmean(self.counts, axis=0)
        self.quiet = (averages < 1) & (
            averages.argsort(kind="stable").argsort() < _MOST_QUIET_SITES
        )
        self.field, self.design, self.dynamics = field, design, dynamics
        self.fixed_level = initial_level or 0.0
        # Of the clock, since the time before: 1, but for the first time after an off-season.
        self.ticks = np.diff(dynamics.clock, prepend=-1).astype(float)
        self.largest_kappa = 2 * diameter(panel.coordinates)
        self.latent_size = len(self.ticks) * field.projection.shape[1]
        self.dims = {
            "w": ["state"],
            "beta": ["covariate"],
            "field": ["time", "node"],
            "theta": ["time", "state"],
        }
        self.constants = constants.assign_coords(
            state=np.arange(1, dynamics.size + 1), covariate=np.array(design.names, str)
        )

    @abstractmethod
    def weights(self, rng: Rng, state: State) -> Floats:
        """R (T, N)."""

    def start(self, rng: Rng) -> State:
        """Scattered far more widely than any posterior, so that R-hat can see a stuck chain."""
        log_rates = first_guess(self.counts)
        beta = rng.normal(0, 0.3, len(self.design.columns))
        beta[: self.design.intercept] += log_rates.mean()
        sigma2, tau2, *w = 0.05 * rng.lognormal(size=2 + self.dynamics.size)
        return State(
            kappa=self.largest_kappa * np.exp(rng.uniform(np.log(0.02), np.log(0.5))),
            sigma2=sigma2,
            tau2=tau2,
            sigma2_0=rng.lognormal() * self.design.intercept,
            w=np.array(w),
            beta=beta,
            theta=np.zeros((self.dynamics.clock[-1] + 2, self.dynamics.size)),
            log_rates=log_rates,
            mu=np.zeros_like(log_rates),
        )

    def step_variances(self, sigma2: float, sigma2_0: float) -> Floats:
        """q_t, the variance of R_t − R_(t−1). The first includes that of R_0."""
        q = sigma2 * self.ticks
        q[0] += sigma2_0
        return q

    def signal(self, state: State) -> Floats:
        """F_t'θ_t, as (T, 1)."""
        return self.dynamics.signal(self.dynamics.at_times(state.theta))[:, None]

    def regression(self, state: State) -> Floats:
        """The mean of λ without μ."""
        return self.design.effect(state.beta, self.fixed_level + self.signal(state))

    def draw_theta(self, rng: Rng, state: State) -> None:
        """FFBS for θ given μ: a day's average over the sites sees F_t'θ_t with variance τ² / n."""
        noise = state.log_rates - state.mu - self.regression(state)
        y = self.dynamics.on_clock(noise.mean(axis=1) + self.signal(state)[:, 0])
        variance = np.full(len(y), state.tau2 / noise.shape[1])
        state.theta = draw_states(rng, y, self.dynamics.model, state.w, variance)

    def draw_beta(self, rng: Rng, state: State) -> None:
        """The level and β given μ."""
        y = state.log_rates - state.mu - (self.fixed_level + self.signal(state))
        precision = self.design.gram / state.tau2 + np.diag(1 / self.design.prior_variance)
        state.beta = draw_gaussian(rng, precision, self.design.cross(y) / state.tau2)

    def parameters(self, state: State) -> Values:
        level, slopes = self.design.in_given_units(state.beta)
        return {
            "kappa": state.kappa,
            "sigma2": state.sigma2,
            "tau2": state.tau2,
            "w": state.w * self.dynamics.units**2,
            "beta": slopes,
            "level": level + self.fixed_level,
            "sigma2_0": state.sigma2_0,
        }

    def latent(self, rng: Rng, state: State) -> Values:
        theta = self.dynamics.at_times(state.theta) * self.dynamics.units
        return {"field": self.weights(rng, state), "theta": theta}
