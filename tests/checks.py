"""Statistical comparisons whose tolerances come from Monte Carlo error."""

import numpy as np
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
