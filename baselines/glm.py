"""The paper's Bayesian Poisson GLM: λ = μ + x'β + ε, with ε ~ N(0, τ²)."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from baselines.inputs import with_wave
from baselines.method import Method
from stdglm.arrays import Bools, Floats, Rng
from stdglm.gaussian.conjugate import draw_gaussian
from stdglm.mcmc.chains import Schedule, Values, run_chains
from stdglm.mcmc.sweep import Step
from stdglm.mcmc.workers import count_workers
from stdglm.models.design import Design
from stdglm.models.dglm.priors import VARIANCE_PRIOR
from stdglm.observation.poisson import Poisson, draw_counts
from stdglm.panel.panel import Panel

_PREDICTIVE_DRAWS = 500


@dataclass
class State:
    beta: Floats
    tau2: float
    log_rates: Floats
    tuning: bool = True


class GlmSampler:
    """Gibbs over the observed cells: y (m,) and their design matrix x (m, q)."""

    latent_size = 0

    def __init__(self, y: Floats, x: Floats, prior_variance: Floats) -> None:
        self.y, self.x, self.gram, self.prior = y, x, x.T @ x, np.diag(1 / prior_variance)
        self.cells = Poisson(y)

    def start(self, rng: Rng) -> State:
        return State(np.zeros(len(self.gram)), rng.lognormal(), np.log(self.y + 0.5))

    def draw_all(self, rng: Rng, state: State) -> None:
        shift = state.log_rates @ self.x / state.tau2
        beta = draw_gaussian(rng, self.gram / state.tau2 + self.prior, shift)
        mean = self.x @ beta
        tau2 = VARIANCE_PRIOR.draw_given(rng, len(mean), np.square(state.log_rates - mean).sum())
        state.beta, state.tau2 = beta, tau2
        state.log_rates = self.cells.draw(rng, state.log_rates, mean, tau2, {})

    sweep = (Step(draw_all),)

    def parameters(self, state: State) -> Values:
        return {"beta": state.beta, "tau2": state.tau2}

    def latent(self, rng: Rng, state: State) -> Values:
        return {}


@dataclass
class Glm(Method):
    chains: int
    warmup: int
    draws: int

    def fit(self, panel: Panel, seed: int) -> None:
        panel, self._seed = with_wave(panel), seed
        self._design = Design(panel, panel.covariate_names)
        seen = panel.observed
        sampler = GlmSampler(panel.counts[seen], self._rows(seen), self._design.prior_variance)
        schedule = Schedule(self.chains, self.warmup, self.draws, seed)
        self._draws = run_chains(sampler, schedule, count_workers(self.chains, None)).parameters

    def predict(self, cells: Bools) -> Floats:
        rng, total = np.random.default_rng([self._seed, 1]), self.chains * self.draws
        kept = np.linspace(0, total - 1, min(total, _PREDICTIVE_DRAWS)).astype(int)
        beta, tau2 = self._draws["beta"].reshape(total, -1)[kept], self._draws["tau2"].flat[kept]
        return draw_counts(rng, rng.normal(beta @ self._rows(cells).T, np.sqrt(tau2)[:, None]))

    def posterior(self) -> xr.Dataset:
        level, beta = zip(*map(self._design.in_given_units, np.vstack(self._draws["beta"])))
        shape, dims = (self.chains, self.draws), ("chain", "draw")
        variables = {
            "tau2": (dims, self._draws["tau2"]),
            "level": (dims, np.reshape(level, shape)),
            "beta": ((*dims, "covariate"), np.reshape(beta, (*shape, -1))),
        }
        return xr.Dataset(variables, {"covariate": self._design.names})

    def _rows(self, cells: Bools) -> Floats:
        return np.column_stack(
            [np.broadcast_to(x, cells.shape)[cells] for x in self._design.columns]
        )
