"""The default sampler. Given λ the model is Gaussian, so its slow parts can be integrated out.

In the field's eigenbasis each column of (λ − regression) is an independent local-level series.
The first two steps use that to integrate μ out, and leave it stale; the third draws it afresh.
"""

from collections.abc import Callable, Sequence

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.inference import local_level, state_space
from stdglm.inference.conjugate import draw_gaussian, draw_regression
from stdglm.inference.log_rates import draw_log_rates, poisson_log_likelihood
from stdglm.inference.moves import Independent, RandomWalk, Slice, accepts
from stdglm.inference.walk import walk_given
from stdglm.models.dglm_common import CommonMode
from stdglm.models.dglm_state import INITIAL_VARIANCE_PRIOR, VARIANCE_PRIOR, DglmSampler, State


class CollapsedSampler(DglmSampler):
    """`state.work` holds the modes at the current κ."""

    @property
    def steps(self) -> Sequence[Callable[[Rng, State], State]]:
        return [
            self.draw_beta,
            self.draw_variances,
            self.draw_mu,
            self.draw_range,
            self.draw_day_effects,
            self.draw_lambda,
            self.rescale_noise,
            self.draw_theta,
        ]

    def start(self, rng: Rng) -> State:
        state = super().start(rng)
        state.work = self.field.modes(state.kappa)
        state.moves = {
            "kappa": Independent(),
            "variances": Slice(np.full(2 + self.design.intercept, 2.0)),
            "w": Slice(np.full(self.dynamics.size, 2.0)),
            "tau2": RandomWalk(0.05),
        }
        return self.draw_lambda(rng, self.draw_mu(rng, state))

    def weights(self, rng: Rng, state: State) -> Floats:
        q = self.step_variances(state.sigma2, state.sigma2_0)
        return self.field.weights(rng, state.kappa, state.work, state.mu, q)

    def step_variances(self, sigma2: float, sigma2_0: float) -> Floats:
        """q_t, the variance of R_t − R_(t−1). The first includes that of R_0."""
        q = sigma2 * self.gaps
        q[0] += sigma2_0
        return q

    def draw_beta(self, rng: Rng, state: State) -> State:
        """The level and β by generalised least squares, with μ integrated out."""
        (basis, d), design = state.work, self.design
        y = state.log_rates - self.fixed_level - self.signal(state)
        stack = np.concatenate([(y @ basis)[None], design.rotated(basis)])
        q = self.step_variances(state.sigma2, state.sigma2_0)
        white = local_level.whiten(stack, q, d, state.tau2).reshape(len(stack), -1)
        products = white[1:] @ white.T
        if len(d) < len(basis):  # outside the span of the modes there is only ε
            flat = stack.reshape(len(stack), -1)
            everything = np.column_stack([design.cross(y), design.gram])
            products += (everything - flat[1:] @ flat.T) / state.tau2
        precision = products[:, 1:] + np.diag(1 / design.prior_variance)
        state.beta = draw_gaussian(rng, precision, products[:, 0])
        return state

    def draw_variances(self, rng: Rng, state: State) -> State:
        """x = log(τ², σ², σ_0²), with μ integrated out."""
        (basis, d), residual = state.work, state.log_rates - self.regression(state)
        rotated = residual @ basis
        outside = residual.size - rotated.size
        squares = np.vdot(residual, residual) - np.vdot(rotated, rotated) if outside else 0.0

        def density(x: Floats) -> float:
            tau2, q = np.exp(x[0]), self.step_variances(np.exp(x[1]), np.exp(x[2:]).sum())
            likelihood = local_level.log_likelihood(rotated, q, d, tau2)
            likelihood -= (outside * x[0] + squares / tau2) / 2
            return likelihood + VARIANCE_PRIOR.log_density_of_log(x[0]) + _field_prior(x[1:])

        x = np.log([state.tau2, state.sigma2, state.sigma2_0][: 2 + self.design.intercept])
        values = np.exp(state.moves["variances"].step(rng, density, x, state.tuning))
        state.tau2, state.sigma2, state.sigma2_0 = values[0], values[1], values[2:].sum()
        return state

    def draw_mu(self, rng: Rng, state: State) -> State:
        """μ given λ at the observed cells only. `draw_lambda` must redraw the others."""
        q = self.step_variances(state.sigma2, state.sigma2_0)
        walk = walk_given(state.work, q, self.seen, state.tau2)
        state.mu = walk.draw(rng, state.log_rates - self.regression(state))
        return state

    def draw_range(self, rng: Rng, state: State) -> State:
        """κ given μ + F'θ, with θ integrated out; `draw_day_effects` must redraw θ.

        μ fixes σ² closely at any one κ, so σ² and σ_0² are rescaled with the sums of squares that
        they explain. That is a shift of their logarithms, and has no Jacobian.
        """
        move, signal = state.moves["kappa"], self.signal(state)[:, 0]
        log_kappa, log_ratio = move.propose(rng, np.log(state.kappa), state.tuning)
        accepted = False
        if log_kappa < np.log(self.largest_kappa):
            modes = self.field.modes(np.exp(log_kappa))
            old, new = (CommonMode(m, state.mu, signal, self.dynamics) for m in (state.work, modes))

            def density(split: CommonMode, x: Floats) -> float:
                sigma2, sigma2_0 = np.exp(x[0]), np.exp(x[1:]).sum()
                contrasts = split.contrast_density(self.step_variances(sigma2, sigma2_0))
                return contrasts + split.series_density(state.w, sigma2, sigma2_0) + _field_prior(x)

            def log_squares(split: CommonMode) -> Floats:
                sums = [split.squares[1:] @ self.gaps[1:] ** -1, split.squares[0]]
                return np.log(np.array(sums[: len(x)]) + 1e-6)  # one site has no contrasts

            x = np.log([state.sigma2, state.sigma2_0][: 1 + self.design.intercept])
            shifted = x + log_squares(new) - log_squares(old)
            # κ is uniform, so log κ has a density proportional to κ.
            log_ratio += density(new, shifted) - density(old, x) + log_kappa - np.log(state.kappa)
            if accepted := accepts(rng, log_ratio):
                state.kappa, state.work = np.exp(log_kappa), modes
                state.sigma2, state.sigma2_0 = np.exp(shifted[0]), np.exp(shifted[1:]).sum()
        if state.tuning:
            move.tune(np.log(state.kappa), accepted)
        return state

    def draw_day_effects(self, rng: Rng, state: State) -> State:
        """w; then the day covariates' β, θ and the common mode in one block, keeping their sum."""
        design, dynamics, signal = self.design, self.dynamics, self.signal(state)[:, 0]
        common = CommonMode(state.work, state.mu, signal, dynamics)

        def density(log_w: Floats) -> float:
            likelihood = common.series_density(np.exp(log_w), state.sigma2, state.sigma2_0)
            return likelihood + VARIANCE_PRIOR.log_density_of_log(log_w).sum()

        state.w = np.exp(state.moves["w"].step(rng, density, np.log(state.w), state.tuning))
        model = common.state_space(state.w, state.sigma2, state.sigma2_0)
        total = common.series + signal + design.day_matrix @ state.beta[design.by_day]
        series = dynamics.on_clock(np.column_stack([total, design.day_matrix]))
        white = state_space.kalman_filter(series, *model)[0]
        beta = draw_regression(rng, white, design.prior_variance[design.by_day])
        path = state_space.draw_states(rng, series[:, 0] - series[:, 1:] @ beta, *model)
        state.beta[design.by_day], state.theta = beta, path[:, :-1]
        state.mu += (dynamics.at_times(path)[:, -1] - common.series)[:, None]
        return state

    def draw_lambda(self, rng: Rng, state: State) -> State:
        mean = state.mu + self.regression(state)
        state.log_rates = draw_log_rates(rng, state.log_rates, self.counts, mean, state.tau2)
        return state

    def rescale_noise(self, rng: Rng, state: State) -> State:
        """τ² with ε / τ held fixed. Small counts leave ε to its prior, which then pins τ²."""
        mean, move = state.mu + self.regression(state), state.moves["tau2"]
        x, change = np.log(state.tau2), move.propose(rng)
        proposal = mean + (state.log_rates - mean) * np.exp(change / 2)
        accepted = accepts(
            rng,
            poisson_log_likelihood(self.counts, proposal)
            - poisson_log_likelihood(self.counts, state.log_rates)
            + VARIANCE_PRIOR.log_density_of_log(x + change)
            - VARIANCE_PRIOR.log_density_of_log(x),
        )
        if accepted:
            state.tau2, state.log_rates = np.exp(x + change), proposal
        if state.tuning:
            move.tune(accepted)
        return state


def _field_prior(x: Floats) -> float:
    """The density of log σ², followed by log σ_0² unless μ_0 is fixed."""
    initial = INITIAL_VARIANCE_PRIOR.log_density_of_log(x[1:]).sum()
    return VARIANCE_PRIOR.log_density_of_log(x[0]) + initial
