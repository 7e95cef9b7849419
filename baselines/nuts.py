"""The ST-DGLM in NumPyro: an independent computation of the posterior, and the peer to beat.

Where counts are large the data pin λ, so λ is centred and scaled by what each count says about it.
μ is centred too, and θ is not. A missing cell has no λ.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import xarray as xr
from jax.scipy.linalg import solve_triangular
from numpyro.infer import MCMC, NUTS, init_to_value
from scipy.spatial.distance import cdist

from baselines.method import Method, Unsupported, sampling_metrics
from stdglm.arrays import Bools, Floats, Ints
from stdglm.data.panel import Panel

numpyro.enable_x64()


def exponential_root(panel: Panel) -> Callable[[Any], Any]:
    distances = cdist(panel.coordinates, panel.coordinates)
    return lambda kappa: jnp.linalg.cholesky(
        jnp.exp(-distances / kappa) + 1e-8 * jnp.eye(len(distances))
    )


def sample(
    panel: Panel,
    clock: Ints,
    order: int,
    root: Callable[[Any], Any],
    warmup: int,
    draws: int,
    chains: int = 1,
    seed: int = 0,
) -> dict[str, Floats]:
    """Draws (chain, draw, …). `root` gives the Cholesky factor of μ's correlation at a range."""
    seen, (steps, n) = panel.observed, panel.counts.shape
    y, gaps = panel.counts[seen], np.diff(clock, prepend=-1)
    x = np.array([np.broadcast_to(panel.covariate(c), seen.shape) for c in panel.covariate_names])
    dummy = np.isin(x, (0, 1)).all(axis=(1, 2))
    scale = np.where(dummy, 1, x.std(axis=(1, 2)))
    x = (x - np.where(dummy, 0, x.mean(axis=(1, 2)))[:, None, None]) / scale[:, None, None]
    turns = np.exp(-2j * np.pi / 7 * np.outer(np.arange(clock[-1] + 2), np.arange(1, order + 1)))
    guess, largest = (
        np.log(panel.counts + 0.5),
        2 * cdist(panel.coordinates, panel.coordinates).max(),
    )

    def model() -> None:
        kappa = numpyro.sample("kappa", dist.Uniform(0, largest))
        sigma2, tau2 = (
            numpyro.sample(name, dist.InverseGamma(2, 0.1)) for name in ("sigma2", "tau2")
        )
        sigma2_0 = numpyro.sample("sigma2_0", dist.InverseGamma(2, 1))
        w = numpyro.sample("w", dist.InverseGamma(2, 0.1).expand([2 * order]))
        slopes = numpyro.sample("slopes", dist.Normal(0, np.sqrt(10)).expand([len(x)]))
        level = numpyro.sample("intercept", dist.Normal(0, 10))
        numpyro.deterministic("beta", slopes / scale)

        # A harmonic's pair of states is one complex number, which G turns.
        shocks = numpyro.sample("shocks", dist.Normal().expand([len(turns), 2 * order]))
        shocks = shocks * jnp.sqrt(jnp.tile(w, (len(turns), 1)).at[0].set(10))
        theta = turns * jnp.cumsum((shocks[:, ::2] + 1j * shocks[:, 1::2]) / turns, axis=0)
        signal = theta.real.sum(axis=1)[clock + 1, None] + jnp.tensordot(slopes, x, 1) + level

        # The sum μ + signal is what the data know, so that is the parameter.
        mean = numpyro.sample("mean", dist.ImproperUniform(dist.constraints.real, (), (steps, n)))
        lower, q = root(kappa), jnp.asarray(sigma2 * gaps).at[0].add(sigma2_0)
        white = solve_triangular(lower, jnp.diff(mean - signal, axis=0, prepend=0).T, lower=True)
        log_det = 2 * steps * jnp.log(jnp.diag(lower)).sum() + n * jnp.log(q).sum()
        numpyro.factor("mu", -((white**2 / q).sum() + log_det) / 2)

        offsets = numpyro.sample(
            "offsets", dist.ImproperUniform(dist.constraints.real, (), y.shape)
        )
        log_rates = guess[seen] + offsets / np.sqrt(y + 10)
        numpyro.factor("noise", dist.Normal(mean[seen], jnp.sqrt(tau2)).log_prob(log_rates).sum())
        numpyro.factor("counts", (y * (log_rates - guess[seen]) - jnp.exp(log_rates) + y).sum())

    filled = np.where(seen, guess, np.nanmean(guess, axis=0))
    start = {"mean": filled, "offsets": 0 * y, "intercept": filled.mean(), "kappa": largest / 8}
    start |= {
        "sigma2": 0.1,
        "tau2": 0.05,
        "slopes": np.zeros(len(x)),
        "w": np.full(2 * order, 0.02),
    }
    kernel = NUTS(model, init_strategy=init_to_value(values=start))
    mcmc = MCMC(
        kernel,
        num_warmup=warmup,
        num_samples=draws,
        num_chains=chains,
        chain_method="sequential",
        progress_bar=False,
    )
    mcmc.run(jax.random.PRNGKey(seed), extra_fields=("~z.offsets", "~z.shocks"))
    return {
        name: np.asarray(values) for name, values in mcmc.get_samples(group_by_chain=True).items()
    }


@dataclass
class Nuts(Method):
    """The dense model with its defaults for days. It is only timed, with `task=full`."""

    chains: int
    warmup: int
    draws: int

    def fit(self, panel: Panel, seed: int) -> None:
        panel, start = panel.subset(sites=panel.counted), time.process_time()
        root, self._names = exponential_root(panel), panel.covariate_names
        self._draws = sample(
            panel, panel.elapsed, 2, root, self.warmup, self.draws, self.chains, seed
        )
        self._seconds = time.process_time() - start

    def predict(self, cells: Bools) -> Floats:
        raise Unsupported("It is a reference for timings, and predicts nothing. Use task=full.")

    def posterior(self) -> xr.Dataset:
        dims = {
            "kappa": (),
            "sigma2": (),
            "tau2": (),
            "sigma2_0": (),
            "w": ("state",),
            "beta": ("covariate",),
        }
        variables = {name: (("chain", "draw", *d), self._draws[name]) for name, d in dims.items()}
        return xr.Dataset(variables, {"covariate": self._names, "state": [1, 2, 3, 4]})

    def metrics(self) -> dict[str, float]:
        return sampling_metrics(self._seconds, self.chains * (self.warmup + self.draws))
