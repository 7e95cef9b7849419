"""Kalman filters for n independent series, each a lasting level a and a passing deviation u:

y_t = a_t + u_t + N(0, 1 / weight_t),    a_t = a_(t−1) + N(0, lasting_t),
u_t = persistence_t u_(t−1) + N(0, passing_t),    a_0 = u_0 = 0.

Arrays are (T, n), and a missing y has weight 0.
"""

from typing import NamedTuple

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.compiled import compiled, inlined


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


@inlined
def observe(aa: float, au: float, uu: float, weight: float) -> tuple[float, ...]:
    """From the covariance of a and u before a y: its three gains, and the covariance after it."""
    p = weight / (1 + weight * (aa + 2 * au + uu))
    ka, ku = (aa + au) * p, (au + uu) * p
    return p, ka, ku, aa - ka * (aa + au), au - ka * (au + uu), uu - ku * (au + uu)


@compiled
def _gains(
    lasting: Floats, passing: Floats, persistence: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats]:
    steps, n = weight.shape
    precision, to_a, to_u = np.empty((steps, n)), np.empty((steps, n)), np.empty((steps, n))
    aa, au, uu = np.zeros(n), np.zeros(n), np.zeros(n)
    for t in range(steps):
        phi = persistence[t]
        for s in range(n):
            precision[t, s], to_a[t, s], to_u[t, s], aa[s], au[s], uu[s] = observe(
                aa[s] + lasting[t, s], phi * au[s], phi * phi * uu[s] + passing[t, s], weight[t, s]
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


@compiled
def log_likelihoods(y: Floats, system: SiteSystem) -> Floats:
    """log p(y) of each series with a and u integrated out, up to a constant."""
    (lasting, passing, persistence, weight), (steps, n) = system, y.shape
    a, u, aa, au, uu = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    total, product = np.zeros(n), np.ones(n)
    for t in range(steps):
        phi = persistence[t]
        for s in range(n):
            p, ka, ku, aa[s], au[s], uu[s] = observe(
                aa[s] + lasting[t, s], phi * au[s], phi * phi * uu[s] + passing[t, s], weight[t, s]
            )
            error = y[t, s] - a[s] - phi * u[s]
            a[s], u[s] = a[s] + ka * error, phi * u[s] + ku * error
            total[s] -= p * error * error
            product[s] *= p if p > 0 else 1.0
        if t % 16 == 15 or t == steps - 1:  # one logarithm serves sixteen steps
            total += np.log(product)
            product[:] = 1
    return total / 2


def regression_products(y: Floats, x: Floats, gains: Gains) -> Floats:
    """[x, y]' Cov(y)⁻¹ [x, y] of each series, as (n, q + 1, q + 1), for one shared x (T, q)."""
    (steps, n), q = y.shape, x.shape[1]
    products, white = np.empty((n, q + 1, q + 1)), np.empty((steps, q + 1))
    own = one_step_errors(y, gains)
    for s in range(n):
        rows = white[: _whiten(white, x, own, *gains, s)]
        products[s] = rows.T @ rows
    return products


@compiled
def _whiten(
    white: Floats,
    x: Floats,
    own: Floats,
    precision: Floats,
    to_a: Floats,
    to_u: Floats,
    persistence: Floats,
    s: int,
) -> int:
    """Writes a row of standardised one-step errors for each y of series s, and counts them."""
    q, rows = x.shape[1], 0
    a, u = np.zeros(q), np.zeros(q)
    fade = 1.0  # of u, since the last y
    for t in range(len(x)):
        fade *= persistence[t]
        if precision[t, s] > 0:
            root, ka, ku = np.sqrt(precision[t, s]), to_a[t, s], to_u[t, s]
            for j in range(q):
                error = x[t, j] - a[j] - fade * u[j]
                white[rows, j] = root * error
                a[j] += ka * error
                u[j] = fade * u[j] + ku * error
            white[rows, q], rows, fade = root * own[t, s], rows + 1, 1.0
    return rows


@compiled
def draw_states(rng: Rng, y: Floats, system: SiteSystem, gains: Gains) -> tuple[Floats, Floats]:
    """a and u given y: a prior draw, plus the smoothed misfit of its own simulated y."""
    (lasting, passing, persistence, weight), (times, n) = system, y.shape
    steps, shocks, errors = np.empty(y.shape), np.empty(y.shape), np.empty(y.shape)
    a, u = np.zeros(n), np.zeros(n)  # the prior draw plus the filtered misfit
    for t in range(times):
        phi, normals = persistence[t], rng.standard_normal((3, n))
        for s in range(n):
            step = steps[t, s] = np.sqrt(lasting[t, s]) * normals[0, s]
            shock = shocks[t, s] = np.sqrt(passing[t, s]) * normals[1, s]
            noise = normals[2, s] / np.sqrt(weight[t, s] if weight[t, s] > 0 else 1.0)
            error = errors[t, s] = y[t, s] - a[s] - step - phi * u[s] - shock - noise
            a[s] += step + gains.lasting[t, s] * error
            u[s] = phi * u[s] + shock + gains.passing[t, s] * error
    # The disturbance smoother: a step's posterior mean is its variance times its pull.
    pull_a, pull_u = np.zeros(n), np.zeros(n)
    for t in range(times - 1, -1, -1):
        phi = persistence[t + 1] if t + 1 < times else 0.0
        for s in range(n):
            news = gains.precision[t, s] * errors[t, s]
            news -= gains.lasting[t, s] * pull_a[s] + gains.passing[t, s] * phi * pull_u[s]
            pull_a[s], pull_u[s] = pull_a[s] + news, phi * pull_u[s] + news
            steps[t, s] += lasting[t, s] * pull_a[s]
            shocks[t, s] += passing[t, s] * pull_u[s]
    return accumulate(steps, np.ones(times)), accumulate(shocks, persistence)


@compiled
def accumulate(shocks: Floats, persistence: Floats) -> Floats:
    """u_t = persistence_t u_(t−1) + shocks_t."""
    u, now = np.empty(shocks.shape), np.zeros(shocks.shape[1])
    for t in range(len(u)):
        phi = persistence[t]
        for s in range(len(now)):
            u[t, s] = now[s] = phi * now[s] + shocks[t, s]
    return u
