"""Heavy tails for the series of `site_filter`: each step and each noise is calm or wild.

The regimes of one time are drawn together, with a and u integrated out (Gerlach, Carter and Kohn
2000). Given the states instead, an outlier could hardly ever turn into a jump, or a jump move.
"""

import numpy as np

from stdglm.arrays import Floats, Ints
from stdglm.inference.compiled import compiled
from stdglm.inference.site_filter import SiteSystem


@compiled
def draw_regimes(
    uniforms: Floats,
    y: Floats,
    current: SiteSystem,
    calm: SiteSystem,
    jumps: Floats,
    jump_chances: Floats,
    noises: Floats,
    outlier_chances: Floats,
) -> tuple[Ints, Ints]:
    """The regime (T, n) of each step of a, and of each noise.

    Regime 0 is calm. Step regime j adds jumps[j] to the calm variance, and noise regime k has the
    variance noises[k, s]. The chances (T, n) are those of regime 1.
    """
    steps, n = y.shape
    future = _future_information(y, current)
    step_regime, noise_regime = np.zeros((steps, n), np.int8), np.zeros((steps, n), np.int8)
    filtered, exponents, odds = np.zeros((n, 5)), np.empty(4), np.empty(4)
    for t in range(steps):
        phi = calm.persistence[t]
        for s in range(n):
            a, u, seen = filtered[s, 0], phi * filtered[s, 1], calm.weight[t, s] > 0
            calm_aa, au = filtered[s, 2] + calm.lasting[t, s], phi * filtered[s, 3]
            uu = phi * phi * filtered[s, 4] + calm.passing[t, s]
            o_aa, o_au, o_uu = future[t, s, 0], future[t, s, 1], future[t, s, 2]
            va, vu = future[t, s, 3] - o_aa * a - o_au * u, future[t, s, 4] - o_au * a - o_uu * u
            for j in range(2):
                # The states given all y but this one have covariance (P⁻¹ + Ω)⁻¹.
                c_aa, c_au, c_uu, det = _combine(calm_aa + jumps[j], au, uu, o_aa, o_au, o_uu)
                move_a, move_u = c_aa * va + c_au * vu, c_au * va + c_uu * vu
                error = y[t, s] - a - u - move_a - move_u
                chance = jump_chances[t, s] if j else 1 - jump_chances[t, s]
                for k in range(2):
                    p = seen / (noises[k, s] + c_aa + 2 * c_au + c_uu)
                    exponents[2 * j + k] = (va * move_a + vu * move_u - p * error * error) / 2
                    prior = chance * (outlier_chances[t, s] if k else 1 - outlier_chances[t, s])
                    odds[2 * j + k] = prior * np.sqrt((p if seen else 1.0) / det)
            top, total = max(exponents[0], exponents[1], exponents[2], exponents[3]), 0.0
            for i in range(4):
                total += odds[i] * np.exp(max(exponents[i] - top, -500.0))
                odds[i] = total
            chosen = 0
            while odds[chosen] < uniforms[t, s] * total:
                chosen += 1
            j, k = chosen // 2, chosen % 2
            step_regime[t, s], noise_regime[t, s] = j, k

            aa = calm_aa + jumps[j]
            p = seen / (noises[k, s] + aa + 2 * au + uu)
            ka, ku, error = (aa + au) * p, (au + uu) * p, y[t, s] - a - u
            filtered[s, 0], filtered[s, 1] = a + ka * error, u + ku * error
            filtered[s, 2], filtered[s, 3] = aa - ka * (aa + au), au - ka * (au + uu)
            filtered[s, 4] = uu - ku * (au + uu)
    return step_regime, noise_regime


@compiled
def _future_information(y: Floats, system: SiteSystem) -> Floats:
    """p(y after t | x_t) ∝ exp(ω'x_t − x_t'Ω x_t / 2), as Ω_aa, Ω_au, Ω_uu, ω_a, ω_u."""
    steps, n = y.shape
    future = np.zeros((steps, n, 5))
    for t in range(steps - 1, 0, -1):
        phi = system.persistence[t]
        for s in range(n):
            w, qa, qu = system.weight[t, s], system.lasting[t, s], system.passing[t, s]
            o_aa, o_au, o_uu = future[t, s, 0] + w, future[t, s, 1] + w, future[t, s, 2] + w
            va, vu = future[t, s, 3] + w * y[t, s], future[t, s, 4] + w * y[t, s]
            o_aa, o_au, o_uu, _ = _combine(o_aa, o_au, o_uu, qa, 0.0, qu)
            future[t - 1, s, 0], future[t - 1, s, 1] = o_aa, phi * o_au
            future[t - 1, s, 2] = phi * phi * o_uu
            future[t - 1, s, 3] = va - o_aa * qa * va - o_au * qu * vu
            future[t - 1, s, 4] = phi * (vu - o_au * qa * va - o_uu * qu * vu)
    return future


@compiled
def _combine(
    p11: float, p12: float, p22: float, o11: float, o12: float, o22: float
) -> tuple[float, float, float, float]:
    """(P⁻¹ + Ω)⁻¹ for symmetric 2 × 2 matrices, either of them singular, and det(I + P Ω)."""
    det_p = p11 * p22 - p12 * p12
    det = 1 + p11 * o11 + 2 * p12 * o12 + p22 * o22 + det_p * (o11 * o22 - o12 * o12)
    return (p11 + det_p * o22) / det, (p12 - det_p * o12) / det, (p22 + det_p * o11) / det, det
