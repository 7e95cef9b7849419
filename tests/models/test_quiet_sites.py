"""The shift of sites that count next to nothing, against the joint Gaussian on a grid."""

from dataclasses import replace

import numpy as np
import pytest

from stdglm.datasets.simulate import simulate
from stdglm.models.dglm.quiet_sites import shift_quiet_sites
from stdglm.models.registry import make_model
from tests.checks import disagreements


@pytest.mark.parametrize(("model", "options"), [("dense", {}), ("sparse", {"mesh_nodes": 16})])
def test_shifts_follow_their_conditional(rng, model, options):
    panel = simulate(20, 5, level=1, sigma2=0.01, beta=[0.1]).panel
    counts = panel.counts + 1
    counts[:, 0], counts[:, 1] = 0, [0, 2, np.nan, 0, 1]
    sampler = make_model(model, options).build_sampler(replace(panel, counts=counts), 1)
    state = sampler.start(rng)
    state.tau2, start = 0.5, state.log_rates.copy()

    modes, q = state.cache.modes, sampler.step_variances(state.sigma2, state.sigma2_0).cumsum()
    in_space = modes.basis() * modes.variances @ modes.basis().T
    precision = np.linalg.inv(np.kron(np.minimum.outer(q, q), in_space) + 0.5 * np.eye(100))
    grid = np.mgrid[-5:4:0.02, -5:4:0.02].reshape(2, -1).T
    sites, y = np.tile(np.eye(20)[:2], 5), (start - sampler.regression(state)).ravel()
    log_density = -((grid @ (sites @ precision @ sites.T) / 2 + sites @ precision @ y) * grid).sum(
        1
    )
    rates = (np.exp(start) * sampler.seen).sum(axis=0)[:2]
    density = np.exp(log_density + grid @ [0, 3] - np.exp(grid) @ rates)
    exact = rng.choice(grid, 50_000, p=density / density.sum())

    draws = []
    for _ in range(5000):
        shift_quiet_sites(sampler, rng, state)
        draws.append(state.log_rates[0] - start[0])
    assert not np.any(np.array(draws)[:, 2:])
    assert not disagreements(dict(enumerate(np.transpose(draws))), dict(enumerate(exact.T)))
