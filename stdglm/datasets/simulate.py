"""Simulating from the ST-DGLM. The defaults are the paper's synthetic experiment."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.arrays import Floats
from stdglm.panel.panel import Panel
from stdglm.spatial.fields import MaternField, SpdeField
from stdglm.spatial.mesh import build_mesh


@dataclass(frozen=True)
class Simulation:
    panel: Panel
    parameters: dict[str, float]  # under the names of a fit's summary
    mu: Floats  # (T, n)
    theta: Floats  # (T, 2)


def simulate(
    sites: int = 1000,
    days: int = 200,
    seed: int = 0,
    *,
    kappa: float = 0.35,
    sigma2: float = 0.1,
    tau2: float = 0.05,
    w: Sequence[float] = (0.01, 0.02),
    beta: Sequence[float] = (0.266, 0.372, 0.573),
    level: float = 6.0,
    nu: float = 1.0,
    mesh_nodes: int | None = None,
) -> Simulation:
    """Sites on the unit square, one weekly harmonic, and standard normal site-by-day covariates.

    With `mesh_nodes`, μ comes from the sparse model on that mesh instead of the dense one.
    """
    rng = np.random.default_rng(seed)
    points = rng.random((sites, 2))
    if mesh_nodes is None:
        root = np.linalg.cholesky(MaternField(points, nu).correlation(kappa))
        shocks = rng.standard_normal((days, sites)) @ root.T
    else:
        field = SpdeField(build_mesh(points, mesh_nodes), points)
        shocks = field.draw(rng, kappa, days) @ field.projection.T
    mu = level + np.sqrt(sigma2) * np.cumsum(shocks, axis=0)

    cos, sin = np.cos(2 * np.pi / 7), np.sin(2 * np.pi / 7)
    theta = rng.normal(0, np.sqrt(w), (days, 2))
    for t in range(1, days):
        theta[t] += np.array([[cos, sin], [-sin, cos]]) @ theta[t - 1]

    x = rng.standard_normal((len(beta), days, sites))
    mean = mu + theta[:, :1] + np.tensordot(beta, x, 1)
    counts = rng.poisson(np.exp(rng.normal(mean, np.sqrt(tau2)))).astype(float)

    times = pd.date_range("2021-01-01", periods=days, unit="s")
    names = pd.Index([f"S{number}" for number in range(1, sites + 1)], name="site")
    covariates = xr.Dataset(
        {f"x{j}": (("time", "site"), values) for j, values in enumerate(x, 1)},
        {"time": times, "site": names},
    )
    parameters = {"kappa": kappa, "sigma2": sigma2, "tau2": tau2}
    parameters |= {f"w[{j}]": value for j, value in enumerate(w, 1)}
    parameters |= {f"beta[x{j}]": value for j, value in enumerate(beta, 1)}
    panel = Panel(counts, times, pd.DataFrame(points, names, ["x", "y"]), covariates)
    return Simulation(panel, parameters, mu, theta)
