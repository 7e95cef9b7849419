"""Moves that hold each site's sum h = μ + F'θ + x'β (day covariates only) fixed.

The data pin h down, but hardly say how a city-wide change splits among its three parts, so moving
one part at a time stalls. With Ω = Cov(μ) and s = 1'Ω⁻¹1, the common mode m_t = 1'Ω⁻¹μ_t / s is a
random walk with step variance σ² / s, independent of the contrasts μ_t − m_t 1. So only the one
series m + F'θ + x'β has to be split, and a Kalman filter does that with m and θ integrated out.
"""

import numpy as np

from stdglm.arrays import Floats
from stdglm.inference import state_space
from stdglm.inference.state_space import StateSpace
from stdglm.models.dynamics import Dynamics
from stdglm.spatial.fields import Modes


class CommonMode:
    """μ split into its common mode and contrasts, at one κ."""

    def __init__(self, modes: Modes, mu: Floats, signal: Floats, dynamics: Dynamics) -> None:
        whitener = modes.basis / np.sqrt(modes.variances)
        white, one = mu @ whitener, whitener.sum(axis=0)
        self._dynamics, self._information = dynamics, one @ one  # s
        self.series = white @ one / self._information  # m
        self._with_signal = dynamics.on_clock(self.series + signal)  # m + F'θ
        contrasts = np.diff(white - np.outer(self.series, one), axis=0, prepend=0)
        self.squares = np.einsum("tk,tk->t", contrasts, contrasts)
        self._contrasts = len(one) - 1
        self._log_det = np.log(modes.variances).sum() + np.log(self._information)

    def state_space(
        self, w: Floats, sigma2: float, sigma2_0: float
    ) -> tuple[StateSpace, Floats, Floats]:
        """The model of m + F'θ, its step variances, and its noise, which is none."""
        model = self._dynamics.model.with_level(sigma2_0 / self._information)
        return model, np.append(w, sigma2 / self._information), np.zeros(len(self._with_signal))

    def series_density(self, w: Floats, sigma2: float, sigma2_0: float) -> float:
        """log p(m + F'θ)."""
        return state_space.log_likelihood(self._with_signal, *self.state_space(w, sigma2, sigma2_0))

    def contrast_density(self, q: Floats) -> float:
        """log p(μ − m 1) for step variances q."""
        return -(self._contrasts * np.log(q) + self._log_det + self.squares / q).sum() / 2
