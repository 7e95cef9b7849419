"""Statistical comparisons whose tolerances come from Monte Carlo error."""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

# Standard errors allowed. Among a thousand comparisons, one passes this by chance in 1 run of 150.
LIMIT = 4.5


def assert_gaussian(draws, mean, covariance):
    """Independent draws (m, k), against an exact law."""
    white = np.linalg.solve(np.linalg.cholesky(covariance), (draws - mean).T).T
    m, k = white.shape
    assert np.abs(white.mean(axis=0)).max() < LIMIT / np.sqrt(m)
    errors = (white.T @ white / m - np.eye(k)) / np.sqrt((1 + np.eye(k)) / m)
    assert np.abs(errors).max() < LIMIT + 0.5  # there are k² / 2 of them


def condition(covariance, cross, noise_covariance, y):
    """The mean and covariance of x given y, for zero means and Cov(x, y) = cross."""
    gain = np.linalg.solve(noise_covariance, cross.T).T
    return gain @ y, covariance - gain @ cross.T


def mean_and_error(chains):
    chains = np.atleast_2d(chains).astype(float)
    return chains.mean(), chains.std() / np.sqrt(array_stats.ess(chains, method="mean"))


def disagreements(ours, theirs):
    """Where two sets of chains differ in the mean, or in the mean absolute deviation."""
    found = {}
    for name, reference in theirs.items():
        centre = np.mean(reference)
        for moment, f in {"mean": lambda x: x, "spread": lambda x, c=centre: np.abs(x - c)}.items():
            (a, a_error), (b, b_error) = (mean_and_error(f(x)) for x in (ours[name], reference))
            if not abs(a - b) < LIMIT * np.hypot(a_error, b_error):
                found[f"{moment} of {name}"] = (a, b)
            # Chains that hardly move would agree with anything.
            assert np.hypot(a_error, b_error) < 0.25 * np.std(reference), name
    return found


def drifts(before, after):
    """The statistics whose mean a step has changed, over independent draws from the joint law.

    A correct step leaves that law as it is (Geweke 2004). The draws are paired, which gives power.
    """
    changes = pd.DataFrame(after) - pd.DataFrame(before)
    changes = changes.loc[:, changes.abs().max() > 1e-7]
    assert changes.shape[1], "the step changed nothing"
    scores = changes.mean() / changes.sem()
    return scores[scores.abs() > LIMIT].round(1).to_dict()


def miscovered(coverages, level=0.8):
    """The columns whose mean over independent seeds (rows) is not the level.

    Noise may not widen the tolerance past half the way to an interval that covers 50%.
    """
    table = pd.DataFrame(coverages)
    tolerance = np.minimum(4 * table.sem(), (level - 0.5) / 2)
    return list(table.columns[(table.mean() - level).abs() > tolerance])


def narrowed(draws):
    """Such that a normal's 80% interval covers 50%."""
    logs = np.log1p(draws)
    centre = np.median(logs, axis=0)
    return np.expm1(centre + 0.6745 / 1.2816 * (logs - centre))
