"""The factor model written again from docs/models.md: as a simulator, and in NumPyro."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.data.panel import Panel


def city(sites, days, seed, level=6.0, gap_share=0.0):
    """A draw from the model with plausible scales, and one rain covariate with effect −0.35."""
    rng = np.random.default_rng(seed)
    times = pd.date_range("2023-03-01", periods=days, unit="s")
    rain, weekend = 1.0 * (rng.random(days) < 0.3), 1.0 * (times.day_of_week >= 5)

    def autoregression(phi, sd, n):
        x = rng.normal(0, sd, (days, n))
        for t in range(1, days):
            x[t] = phi * x[t - 1] + np.sqrt(1 - phi**2) * x[t]
        return x

    def wild(a, b):
        return rng.normal(size=(days, sites)) * (rng.random((days, sites)) < rng.beta(a, b, sites))

    noise, passing = np.sqrt(0.004 / rng.gamma(1.5, size=(2, sites)))
    own = rng.normal(level, 0.7, sites) + np.cumsum(
        rng.normal(0, 0.005, (days, sites)) + wild(0.4, 200), axis=0
    )
    own += (
        autoregression(0.95, passing, sites) + rng.normal(0, noise, (days, sites)) + wild(0.6, 50)
    )
    day = (
        np.cumsum(rng.normal(0, 0.02, (days, 1)), axis=0)
        + autoregression(0.7, 0.08, 1)
        + rng.normal(0, 0.12, (days, 1))
    )
    factors = np.hstack([autoregression(0, 1, 2), autoregression(0.97, 1, 1)])
    slopes = np.outer(rain, rng.normal(-0.35, 0.04, sites)) + np.outer(
        weekend, rng.normal(-0.2, 0.1, sites)
    )
    counts = rng.poisson(
        np.exp(own + day + slopes + factors @ rng.normal(0, 0.08, (3, sites)))
    ).astype(float)
    places = pd.DataFrame(
        rng.random((sites, 2)), pd.Index([f"S{k}" for k in range(sites)], name="site"), ["x", "y"]
    )
    panel = Panel(counts, times, places, xr.Dataset({"rain": ("time", rain)}, {"time": times}))
    return replace(panel, counts=np.where(rng.random(counts.shape) < gap_share, np.nan, counts))


def numpyro_model(counts, z, jump_sd, outlier_sd, persistence):
    """One fast factor and one day covariate. The regimes are summed out."""
    import jax.numpy as jnp
    import numpyro
    import numpyro.distributions as dist
    from numpyro import sample

    (days, n), seen = counts.shape, ~np.isnan(counts)
    lags = np.subtract.outer(np.arange(days), np.arange(days))

    def free(name, shape):
        return sample(name, dist.ImproperUniform(dist.constraints.real, (), shape))

    def mixture(name, x, calm, extra, chance):
        parts = [dist.Normal(0, jnp.sqrt(calm + k * extra)).log_prob(x) for k in (0, 1)]
        numpyro.factor(
            name, jnp.logaddexp(jnp.log1p(-chance) + parts[0], jnp.log(chance) + parts[1]).sum()
        )

    def standard(name, *shape):
        return sample(name, dist.Normal().expand(shape))

    rates = np.array([[0.001], [0.002]]) + sample("rates", dist.Exponential(10).expand([2, 1]))
    variances = rates * sample("relative", dist.InverseGamma(1.5, 1).expand([2, n]))
    numpyro.deterministic("medians", jnp.exp(jnp.median(jnp.log(variances), axis=1)))
    chances = sample(
        "chances", dist.Beta(np.array([[0.4], [0.6]]), np.array([[200], [50]])).expand([2, n])
    )

    first_sd = jnp.sqrt(sample("first_variance", dist.InverseGamma(2, 1)))
    first = sample(
        "first", dist.Normal(sample("first_mean", dist.Normal(0, 10)), first_sd).expand([n])
    )
    steps = 0.005 * free("steps", (days - 1, n))
    mixture("jumps", steps, 0.005**2, jump_sd**2, chances[0])
    level = first + jnp.vstack([jnp.zeros(n), jnp.cumsum(steps, axis=0)])
    passing = (
        np.linalg.cholesky(persistence ** np.abs(lags))
        @ standard("u", days, n)
        * jnp.sqrt(variances[1])
    )

    scales = jnp.exp(
        sample("city", dist.Normal(np.log([0.02, 5e-4, 0.005]), np.array([1.5, 1.2, 1.2])))
    )
    shock, walk, spell = jnp.sqrt(scales)[:, None] * standard("g", 3, days)
    day = shock + jnp.cumsum(walk) + np.tril(0.7 ** np.abs(lags)) @ spell

    means = sample("means", dist.Normal(0, np.sqrt([10, 0.01])))
    slopes = means + jnp.sqrt(
        sample("spreads", dist.InverseGamma(2, 0.002).expand([2]))
    ) * standard("b", n, 2)
    gamma = sample("gamma", dist.Normal(0, 0.5))
    numpyro.deterministic("beta", means[0] + gamma * means[1])
    numpyro.deterministic("shock", scales[0] + means[1] ** 2)
    regressors = jnp.column_stack([z, gamma * z + standard("f", days)])
    mean = numpyro.deterministic("mean", level + passing + day[:, None] + regressors @ slopes.T)

    site = np.nonzero(seen)[1]
    noise = free("noise", (seen.sum(),)) * jnp.sqrt(variances[0, site])
    mixture("outliers", noise, variances[0, site], outlier_sd**2, chances[1, site])
    numpyro.factor("jacobian", jnp.log(variances[0, site]).sum() / 2)
    sample("y", dist.Poisson(jnp.exp(mean[seen] + noise)), obs=counts[seen])
