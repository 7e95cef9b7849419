"""Kalman filters for n independent series, each a lasting level a and a passing deviation u:

y_t = a_t + u_t + N(0, 1 / weight_t),    a_t = a_(t−1) + N(0, lasting_t),
u_t = persistence_t u_(t−1) + N(0, passing_t),    a_0 = u_0 = 0.

Arrays are (T, n), and a missing y has weight 0.
"""

from typing import NamedTuple

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.inference.compiled import compiled


class SiteSystem(NamedTuple):
    lasting: Floats
    passing: Floats
    persistence: Floats  # (T,)
    weight: Floats


class Gains(NamedTuple):
    precision: Floats  # of the one-step error; 0 where y is missing
    lasting: Floats  # the shares of that error that go to a and to u
    passing: Floats
    persistence: Floats


def gains_of(system: SiteSystem) -> Gains:
    return Gains(*_gains(*system), system.persistence)


@compiled
def _gains(
    lasting: Floats, passing: Floats, persistence: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats]:
    steps, n = weight.shape
    precision, to_a, to_u = np.empty((steps, n)), np.empty((steps, n)), np.empty((steps, n))
    var_a, cov, var_u = np.zeros(n), np.zeros(n), np.zeros(n)
    for t in range(steps):
        phi = persistence[t]
        for s in range(n):
            aa, au, uu = (
                var_a[s] + lasting[t, s],
                phi * cov[s],
                phi * phi * var_u[s] + passing[t, s],
            )
            p = weight[t, s] / (1 + weight[t, s] * (aa + 2 * au + uu))
            ka, ku = (aa + au) * p, (au + uu) * p
            precision[t, s], to_a[t, s], to_u[t, s] = p, ka, ku
            var_a[s], cov[s], var_u[s] = (
                aa - ka * (aa + au),
                au - ka * (au + uu),
                uu - ku * (au + uu),
            )
    return precision, to_a, to_u


@compiled
def one_step_errors(y: Floats, gains: Gains) -> Floats:
    errors, a, u = np.empty_like(y), np.zeros(y.shape[1]), np.zeros(y.shape[1])
    for t in range(len(y)):
        phi = gains.persistence[t]
        for s in range(y.shape[1]):
            error = errors[t, s] = y[t, s] - a[s] - phi * u[s]
            a[s] += gains.lasting[t, s] * error
            u[s] = phi * u[s] + gains.passing[t, s] * error
    return errors


def log_likelihoods(y: Floats, system: SiteSystem) -> Floats:
    """log p(y) of each series with a and u integrated out, up to a constant."""
    gains = gains_of(system)
    errors, precision = one_step_errors(y, gains), gains.precision
    squares = np.einsum("ts,ts,ts->s", errors, errors, precision)
    return (np.log(precision + (precision == 0)).sum(axis=0) - squares) / 2


@compiled
def regression_products(y: Floats, x: Floats, gains: Gains) -> Floats:
    """[x, y]' Cov(y)⁻¹ [x, y] of each series, as (n, q + 1, q + 1), for one shared x (T, q)."""
    (steps, n), q = y.shape, x.shape[1]
    products, white = np.empty((n, q + 1, q + 1)), np.empty((steps, q + 1))
    own = one_step_errors(y, gains)
    for s in range(n):
        a, u = np.zeros(q), np.zeros(q)
        for t in range(steps):
            phi, root = gains.persistence[t], np.sqrt(gains.precision[t, s])
            ka, ku = gains.lasting[t, s], gains.passing[t, s]
            for j in range(q):
                error = x[t, j] - a[j] - phi * u[j]
                white[t, j] = root * error
                a[j] += ka * error
                u[j] = phi * u[j] + ku * error
            white[t, q] = root * own[t, s]
        np.dot(white.T, white, products[s])
    return products


def draw_states(rng: Rng, y: Floats, system: SiteSystem, gains: Gains) -> tuple[Floats, Floats]:
    """a and u given y: a prior draw, plus the smoothed misfit of its own simulated y."""
    normals = rng.standard_normal((3, *y.shape))
    steps, shocks = np.sqrt(system.lasting) * normals[0], np.sqrt(system.passing) * normals[1]
    noise = normals[2] / np.sqrt(system.weight + (system.weight == 0))
    misfit = y - np.cumsum(steps, axis=0) - accumulate(shocks, system.persistence) - noise
    pull_a, pull_u = _pulls(one_step_errors(misfit, gains), gains)
    level = np.cumsum(steps + system.lasting * pull_a, axis=0)
    return level, accumulate(shocks + system.passing * pull_u, system.persistence)


@compiled
def accumulate(shocks: Floats, persistence: Floats) -> Floats:
    """u_t = persistence_t u_(t−1) + shocks_t."""
    u = shocks.copy()
    for t in range(1, len(u)):
        for s in range(u.shape[1]):
            u[t, s] += persistence[t] * u[t - 1, s]
    return u


@compiled
def _pulls(errors: Floats, gains: Gains) -> tuple[Floats, Floats]:
    """The disturbance smoother: a step's posterior mean is its variance times its pull."""
    steps, n = errors.shape
    pull_a, pull_u = np.zeros((steps + 1, n)), np.zeros((steps + 1, n))
    for t in range(steps - 1, -1, -1):
        phi = gains.persistence[t + 1] if t + 1 < steps else 0.0
        for s in range(n):
            ra, ru = pull_a[t + 1, s], phi * pull_u[t + 1, s]
            news = gains.precision[t, s] * errors[t, s]
            news -= gains.lasting[t, s] * ra + gains.passing[t, s] * ru
            pull_a[t, s], pull_u[t, s] = ra + news, ru + news
    return pull_a[:-1], pull_u[:-1]
