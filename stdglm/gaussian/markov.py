"""Gaussian series with a tridiagonal precision, and factors that several such series share."""

from typing import NamedTuple

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.compiled import compiled


class Tridiagonal(NamedTuple):
    """The precisions Q of several series, one a column."""

    diagonal: Floats  # (T, n)
    off: Floats  # (T − 1, n), between t and t + 1

    def times(self, x: Floats) -> Floats:
        result = self.diagonal * x
        result[1:] += self.off * x[:-1]
        result[:-1] += self.off * x[1:]
        return result


def autoregression(persistence: Floats, variances: Floats) -> Tridiagonal:
    """Of x_t = persistence_t x_(t−1) + N(0, variances_t), from x_0 = 0. Variances are (T, n)."""
    diagonal = 1 / variances
    off = -persistence[1:] * diagonal[1:]
    diagonal[:-1] -= persistence[1:] * off
    return Tridiagonal(diagonal, off)


def draw_factor_change(
    rng: Rng, factors: Floats, prior: Tridiagonal, loadings: Floats, rest: Floats, law: Tridiagonal
) -> Floats:
    """The change δ (T, K) of zero-mean factors, where factors L' + rest (T, n) must stay fixed.

    The density is that of factors + δ under `prior`, times that of rest − δ L' under `law`.
    """
    count = loadings.shape[1]
    pairs = (loadings[:, :, None] * loadings[:, None, :]).reshape(len(loadings), -1)
    diagonal, off = law.diagonal @ pairs, law.off @ pairs
    diagonal[:, :: count + 1] += prior.diagonal
    off[:, :: count + 1] += prior.off
    shift = law.times(rest) @ loadings - prior.times(factors)
    diagonal, off = (part.reshape(-1, count, count) for part in (diagonal, off))
    return draw_block_tridiagonal(diagonal, off, shift, rng.standard_normal(shift.shape))


@compiled
def draw_block_tridiagonal(diagonal: Floats, off: Floats, shift: Floats, normals: Floats) -> Floats:
    """N(P⁻¹ b, P⁻¹) by the Cholesky factor P = R'R. It overwrites the blocks with those of R."""
    steps, size = shift.shape
    x = shift.copy()
    for t in range(steps):
        block, last = diagonal[t], t == steps - 1
        for i in range(size):
            if t > 0:
                for k in range(size):
                    link = off[t - 1, k, i]
                    x[t, i] -= link * x[t - 1, k]
                    for j in range(size):
                        block[i, j] -= link * off[t - 1, k, j]
            for k in range(i):
                link = block[k, i]
                x[t, i] -= link * x[t, k]
                for j in range(size):
                    block[i, j] -= link * block[k, j]
                for j in range(0 if last else size):
                    off[t, i, j] -= link * off[t, k, j]
            scale = 1 / np.sqrt(block[i, i])
            x[t, i] *= scale
            for j in range(size):
                block[i, j] *= scale
            for j in range(0 if last else size):
                off[t, i, j] *= scale
    for t in range(steps - 1, -1, -1):
        for i in range(size - 1, -1, -1):
            value = x[t, i] + normals[t, i]
            for j in range(i + 1, size):
                value -= diagonal[t, i, j] * x[t, j]
            for j in range(0 if t == steps - 1 else size):
                value -= off[t, i, j] * x[t + 1, j]
            x[t, i] = value / diagonal[t, i, i]
    return x
