"""Heavy tails for the series of `site_filter`: each step and each noise is calm or wild.

The regimes of one time are drawn together, with a and u integrated out (Gerlach, Carter and Kohn
2000). Given the states instead, an outlier could hardly ever turn into a jump, or a jump move.
"""

import numpy as np

from stdglm.arrays import Floats, Ints
from stdglm.compiled import compiled, inlined
from stdglm.gaussian.site_filter import SiteSystem, observe

Five = tuple[float, float, float, float, float]


@compiled
def draw_regimes(
    uniforms: Floats,
    y: Floats,
    current: SiteSystem,
    calm_steps: Floats,
    jump: float,
    jump_chances: Floats,
    noises: Floats,
    outlier_chances: Floats,
) -> tuple[Ints, Ints]:
    """The regime (T, n) of each step of a, and of each noise.

    Regime 0 is calm. A wild step adds `jump` to the variance calm_steps[t], and noise regime k has
    the variance noises[k, s]. The chances (T, n) are those of regime 1.
    """
    steps, n = y.shape
    future = _future_information(y, current)
    step_regime, noise_regime = np.zeros((steps, n), np.int8), np.zeros((steps, n), np.int8)
    a, u, aa, au, uu = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    # A pair of regimes 2 j + k has the probability factors[2 j + k] exp(exponents[2 j + k]).
    factors, exponents, in_doubt = np.empty((4, n)), np.empty((4, n)), np.empty(n, np.bool_)
    for t in range(steps):
        phi, calm, ahead = current.persistence[t], calm_steps[t], future[t]
        for s in range(n):
            u[s], aa[s], au[s] = phi * u[s], aa[s] + calm, phi * au[s]
            uu[s] = phi * phi * uu[s] + current.passing[t, s]
        for j in range(2):
            for s in range(n):
                mean, variance, gain, det = _between(
                    (a[s], u[s], aa[s] + j * jump, au[s], uu[s]), _five(ahead, s)
                )
                chance = jump_chances[t, s] if j else 1 - jump_chances[t, s]
                seen, wild = current.weight[t, s] > 0, outlier_chances[t, s]
                for k in range(2):
                    p = seen / (noises[k, s] + variance)
                    prior = chance * (wild if k else 1 - wild)
                    factors[2 * j + k, s] = prior * np.sqrt((p if seen else 1.0) / det)
                    exponents[2 * j + k, s] = (gain - p * (y[t, s] - mean) ** 2) / 2
        # The bound exp x ≤ (1 − x / 8)⁻⁸ shows most cells to be calm, with no exponential.
        for s in range(n):
            rise = max(exponents[1, s], exponents[2, s], exponents[3, s]) - exponents[0, s]
            room = factors[0, s] * (1 - uniforms[t, s]) * max(1 - rise / 8, 0.0) ** 8
            in_doubt[s] = uniforms[t, s] * (factors[1, s] + factors[2, s] + factors[3, s]) >= room
        for s in range(n):
            if in_doubt[s]:
                pair = _choose(factors[:, s], exponents[:, s], uniforms[t, s])
                step_regime[t, s], noise_regime[t, s] = divmod(pair, 2)
        for s in range(n):
            noise = noises[1, s] if noise_regime[t, s] else noises[0, s]
            _, ka, ku, aa[s], au[s], uu[s] = observe(
                aa[s] + step_regime[t, s] * jump, au[s], uu[s], (current.weight[t, s] > 0) / noise
            )
            error = y[t, s] - a[s] - u[s]
            a[s], u[s] = a[s] + ka * error, u[s] + ku * error
    return step_regime, noise_regime


@inlined
def _between(past: Five, future: Five) -> tuple[float, float, float, float]:
    """The mean and variance of a + u given every y but this one.

    Also g and d, where the later y have a likelihood proportional to exp(g / 2) / √d.
    """
    (a, u, aa, au, uu), (o_aa, o_au, o_uu, o_a, o_u) = past, future
    va, vu = o_a - o_aa * a - o_au * u, o_u - o_au * a - o_uu * u
    aa, au, uu, det = _combine(aa, au, uu, o_aa, o_au, o_uu)
    move_a, move_u = aa * va + au * vu, au * va + uu * vu
    return a + u + move_a + move_u, aa + 2 * au + uu, va * move_a + vu * move_u, det


@compiled
def _choose(factors: Floats, exponents: Floats, uniform: float) -> int:
    """By inversion. It overwrites the factors."""
    top, total = exponents.max(), 0.0
    for i in range(4):
        total += factors[i] * np.exp(max(exponents[i] - top, -500.0))
        factors[i] = total
    chosen = 0
    while factors[chosen] < uniform * total:
        chosen += 1
    return chosen


@compiled
def _future_information(y: Floats, system: SiteSystem) -> Floats:
    """p(y after t | x_t) ∝ exp(ω'x_t − x_t'Ω x_t / 2), as Ω_aa, Ω_au, Ω_uu, ω_a, ω_u: (T, 5, n)."""
    steps, n = y.shape
    future = np.empty((steps, 5, n))
    future[-1] = 0
    for t in range(steps - 1, 0, -1):
        phi, now, before = system.persistence[t], future[t], future[t - 1]
        for s in range(n):
            w, qa, qu = system.weight[t, s], system.lasting[t, s], system.passing[t, s]
            o_aa, o_au, o_uu, va, vu = _five(now, s)
            va, vu = va + w * y[t, s], vu + w * y[t, s]
            o_aa, o_au, o_uu, _ = _combine(o_aa + w, o_au + w, o_uu + w, qa, 0.0, qu)
            before[0, s], before[1, s], before[2, s] = o_aa, phi * o_au, phi * phi * o_uu
            before[3, s] = va - o_aa * qa * va - o_au * qu * vu
            before[4, s] = phi * (vu - o_au * qa * va - o_uu * qu * vu)
    return future


@inlined
def _five(rows: Floats, s: int) -> Five:
    return rows[0, s], rows[1, s], rows[2, s], rows[3, s], rows[4, s]


@inlined
def _combine(
    p11: float, p12: float, p22: float, o11: float, o12: float, o22: float
) -> tuple[float, float, float, float]:
    """(P⁻¹ + Ω)⁻¹ for symmetric 2 × 2 matrices, either of them singular, and det(I + P Ω)."""
    det_p = p11 * p22 - p12 * p12
    det = 1 + p11 * o11 + 2 * p12 * o12 + p22 * o22 + det_p * (o11 * o22 - o12 * o12)
    c = 1 / det
    return c * (p11 + det_p * o22), c * (p12 - det_p * o12), c * (p22 + det_p * o11), det
