"""The default sampler. Given λ the model is Gaussian, so its slow parts can be integrated out.

The first three steps integrate μ out, and leave it stale; the fourth draws it afresh.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.inference import local_level
from stdglm.inference.conjugate import draw_gaussian
from stdglm.inference.moves import Metropolis, RandomWalk, accepts
from stdglm.inference.walk import Walk
from stdglm.models.dglm_common import draw_day_effects
from stdglm.models.dglm_quiet import shift_quiet_sites
from stdglm.models.dglm_scales import Work, draw_scales
from stdglm.models.dglm_state import VARIANCE_PRIOR, DglmSampler, State

# The draws of β, and of μ across the gaps, cost the most and are needed less often.
_SWEEPS_PER_COSTLY_DRAW = 3
_MANY_MODES = 60
# Gaps that conjugate gradients cross in so few steps hardly hold μ back.
_FEW_STEPS, _SWEEPS_PER_EASY_CROSSING = 25, 12


class CollapsedSampler(DglmSampler):
    @property
    def steps(self) -> Sequence[Callable[[Rng, State], State]]:
        return [
            self.draw_beta_without_mu,
            self.draw_scales,
            partial(shift_quiet_sites, self),
            self.draw_mu,
            partial(draw_day_effects, self),
            self.draw_lambda,
            self.draw_theta,
            self.draw_beta,
        ]

    def start(self, rng: Rng) -> State:
        state = super().start(rng)
        state.work = Work(self.field.modes(state.kappa), np.zeros((3, self.seen.size)))
        state.moves = {
            "scales": Metropolis(3 + self.design.intercept),
            "w": Metropolis(self.dynamics.size),
            "tau2": RandomWalk(np.array([0.05])),
        }
        return state

    def weights(self, rng: Rng, state: State) -> Floats:
        q = self.step_variances(state.sigma2, state.sigma2_0)
        return self.field.weights(rng, state.kappa, state.work.modes, state.mu, q)

    def draw_beta_without_mu(self, rng: Rng, state: State) -> State:
        """The level and β by generalised least squares, with μ integrated out."""
        if state.work.sweeps % _SWEEPS_PER_COSTLY_DRAW:
            return state
        modes, design = state.work.modes, self.design
        y = state.log_rates - self.fixed_level - self.signal(state)
        stack = np.concatenate([modes.rotate(y)[None], design.rotated(modes.rotate)])
        q = self.step_variances(state.sigma2, state.sigma2_0)
        white = local_level.whiten(stack, q, modes.variances, state.tau2).reshape(len(stack), -1)
        products = white[1:] @ white.T
        if stack[0].size < y.size:  # outside the span of the modes there is only ε
            flat = stack.reshape(len(stack), -1)
            everything = np.column_stack([design.cross(y), design.gram])
            products += (everything - flat[1:] @ flat.T) / state.tau2
        precision = products[:, 1:] + np.diag(1 / design.prior_variance)
        state.beta = draw_gaussian(rng, precision, products[:, 0])
        return state

    def draw_scales(self, rng: Rng, state: State) -> State:
        """At every other sweep only, once a decomposition outweighs the rest."""
        costly = len(state.work.modes.variances) > _MANY_MODES
        return state if costly and state.work.sweeps % 2 else draw_scales(self, rng, state)

    def draw_mu(self, rng: Rng, state: State) -> State:
        """μ given λ. Missing λ pin μ in a long gap, so some draws leave them out, and stale."""
        work, y = state.work, state.log_rates - self.regression(state)
        walk = Walk(work.modes, self.step_variances(state.sigma2, state.sigma2_0), state.tau2)
        period = _SWEEPS_PER_EASY_CROSSING if work.easy_gaps else _SWEEPS_PER_COSTLY_DRAW
        if work.sweeps % period or self.seen.all():
            state.mu = walk.draw(rng, y)
        else:
            state.mu, steps = walk.draw_across_gaps(rng, y, self.seen)
            if state.tuning:
                work.easy_gaps = steps <= _FEW_STEPS
        work.sweeps += 1
        return state

    def draw_lambda(self, rng: Rng, state: State) -> State:
        """λ; then τ² with ε / τ fixed, since small counts leave ε to its prior, which pins τ²."""
        mean, move = state.mu + self.regression(state), state.moves["tau2"]
        state.log_rates = self.cells.draw(rng, state.log_rates, mean, state.tau2)
        x, change = np.log(state.tau2), move.propose(rng)[0]
        shift = (state.log_rates - mean) * np.expm1(change / 2)
        log_ratio = self.cells.log_likelihood_change(self.cells.rates(state.log_rates), shift)
        prior = VARIANCE_PRIOR.log_density_of_log
        if accepted := accepts(rng, log_ratio + prior(x + change) - prior(x)):
            state.tau2, state.log_rates = np.exp(x + change), state.log_rates + shift
        if state.tuning:
            move.tune(accepted)
        return state
