"""Updates of λ, where y ~ Poisson(exp λ) and λ ~ N(mean, variance). NaN marks a missing y."""

import numpy as np

from stdglm.arrays import Floats, Rng
from stdglm.inference.compiled import compiled

# The logistic scale, in Gaussian standard deviations, that accepts most often.
_LOGISTIC_SCALE = 0.58


def first_guess(counts: Floats) -> Floats:
    """log(y + ½), and the site's average of it where y is missing."""
    guess = np.log(counts + 0.5)
    return np.where(np.isnan(guess), np.nanmean(guess, axis=0), guess)


def draw_log_rates(
    rng: Rng, log_rates: Floats, counts: Floats, mean: Floats, variance: Floats | float
) -> Floats:
    """Missing cells exactly; the others by Metropolis from each cell's conditional mode.

    The proposal is logistic. Its tails are heavier than the target's, so no cell can stick.
    """
    missing = np.isnan(counts)
    variances = np.broadcast_to(np.asarray(variance, float), counts.shape)
    seen = ~missing
    y, m, v, old = counts[seen], mean[seen], variances[seen], log_rates[seen]

    # Two Newton steps from the precision-weighted mean. The proposal need not be centred exactly.
    centre = ((y + 0.5) * np.log(y + 0.5) * v + m) / ((y + 0.5) * v + 1)
    for _ in range(2):
        rate = np.exp(centre)
        curvature = rate + 1 / v
        centre += np.clip((y - rate - (centre - m) / v) / curvature, -3, 3)
    scale = _LOGISTIC_SCALE / np.sqrt(curvature)

    uniform = rng.random(len(y))
    new = centre + scale * np.log(uniform / (1 - uniform))
    distance = np.abs(old - centre) / scale
    log_ratio = _log_target_change(y, m, v, old, np.exp(old), new, np.exp(new)) - distance
    odds = np.exp(np.minimum(log_ratio, 50)) / (1 + np.exp(-distance)) ** 2
    accept = rng.random(len(y)) * uniform * (1 - uniform) < odds

    result = np.empty_like(log_rates)
    result[seen] = np.where(accept, new, old)
    result[missing] = mean[missing] + np.sqrt(variances[missing]) * rng.normal(size=missing.sum())
    return result


@compiled
def _log_target_change(
    y: Floats, m: Floats, v: Floats, old: Floats, old_rate: Floats, new: Floats, new_rate: Floats
) -> Floats:
    """log π(new) − log π(old), with log π(λ) = y λ − exp λ − (λ − m)² / 2v."""
    return (new - old) * (y - (new + old - 2 * m) / (2 * v)) - (new_rate - old_rate)


def pmala(rng: Rng, log_rates: Floats, counts: Floats, mean: Floats, variance: float) -> Floats:
    """The paper's update: Langevin proposals, preconditioned by the curvature h at the start.

    λ* ~ N(λ + ε² ∇ log π(λ) / 2h, ε² / h). With ε² = 2 the drift is a Newton step; the noise is
    then twice the target's variance, and there is nothing to tune.
    """
    seen = ~np.isnan(counts)
    y, m, old = counts[seen], mean[seen], log_rates[seen]

    def langevin(start: Floats) -> tuple[Floats, Floats, Floats]:
        rate = np.exp(start)
        curvature = rate + 1 / variance
        return rate, start + (y - rate - (start - m) / variance) / curvature, curvature / 2

    old_rate, forward, forward_precision = langevin(old)
    noise = rng.standard_normal(len(y))
    new = forward + noise / np.sqrt(forward_precision)
    with np.errstate(over="ignore", invalid="ignore"):  # an overflow is simply rejected
        new_rate, back, back_precision = langevin(new)
        log_ratio = _log_target_change(
            y, m, np.full(len(y), variance), old, old_rate, new, new_rate
        )
        log_ratio += np.log(back_precision / forward_precision) / 2
        log_ratio += (noise**2 - back_precision * (old - back) ** 2) / 2

    result = mean.copy()
    result[seen] = np.where(-rng.standard_exponential(len(y)) < log_ratio, new, old)
    result[~seen] += np.sqrt(variance) * rng.standard_normal((~seen).sum())
    return result


def poisson_log_likelihood(counts: Floats, log_rates: Floats) -> float:
    return float(np.nansum(counts * log_rates - np.exp(log_rates)))
