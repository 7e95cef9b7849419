"""The banded BKTR sampler against pyBKTR's own steps."""

from copy import copy

import numpy as np
import pytest

from experiments.running.configured import call
from stdglm import InputError
from tests.baselines.test_methods import configured
from tests.models.factor_prior import city

DAYS = 40


def fitted(*overrides, sites=6):
    small = ["model.rank=3", "model.warmup=2", "model.draws=2"]
    bktr = call(configured("model=bktr_paper", *small, *overrides)["model"])
    panel = city(sites, DAYS, seed=0, gap_share=0.2)
    hidden = np.zeros(panel.counts.shape, bool)
    hidden[7], hidden[8, 1:], hidden[:, -1] = True, True, True  # days and a site with few or none
    bktr.fit(panel.without(hidden), 0)
    return bktr.regressor


def in_same_state(ours):
    """The package's own regressor, with the same factors, kernels and τ."""
    from pyBKTR.bktr import BKTRRegressor

    theirs = BKTRRegressor.__new__(BKTRRegressor)
    for name in BKTRRegressor.__slots__:
        setattr(theirs, name, copy(getattr(ours, name, None)))
    theirs._create_likelihood_evaluators()
    return theirs


@pytest.mark.parametrize("sites", [2, 6])  # fewer than the rank, and more
@pytest.mark.parametrize(
    ("factor", "length", "banded"),
    [
        ("temporal", 0.05, True),
        ("temporal", 0.8, True),
        ("temporal", 2, True),
        ("temporal", 4, False),
        ("spatial", 3, False),
    ],
)
def test_a_factors_likelihood_and_draw_are_the_packages(factor, length, banded, sites):
    from pyBKTR.kernels import KernelParameter, KernelSE

    from baselines.bktr_banded import _lags_in_band

    ours = fitted(sites=sites)
    theirs = in_same_state(ours)
    if factor == "temporal":
        theirs.temporal_kernel = KernelSE(KernelParameter(length), jitter_value=1e-8)
        theirs.temporal_kernel.set_positions(theirs.temporal_positions_df)
    for regressor in (ours, theirs):
        kernel = getattr(regressor, f"{factor}_kernel")
        kernel.lengthscale.value = length
        matrix = kernel.kernel_gen().numpy()
    assert (_lags_in_band(matrix) <= len(matrix) / 2) == banded
    assert_same_conditional(ours, theirs, factor, matrix)


@pytest.mark.parametrize("sites", [2, 6])
@pytest.mark.parametrize(("length", "nugget"), [(5, 1e-8), (1000, 0.01)])
def test_an_exponential_kernel_needs_no_dense_matrix(length, nugget, sites, monkeypatch):
    options = [f"model.temporal_range={length}", f"model.temporal_nugget={nugget}"]
    ours = fitted("model.temporal_kernel=exponential", *options, sites=sites)
    matrix = ours.temporal_kernel.covariance_matrix.numpy()
    assert matrix[0, :2] == pytest.approx([1 + nugget, np.exp(-1 / length)])
    monkeypatch.delattr("baselines.bktr_banded._whole_m")
    assert_same_conditional(ours, in_same_state(ours), "temporal", matrix)


def assert_same_conditional(ours, theirs, factor, matrix):
    ours._create_likelihood_evaluators()
    likelihoods = [getattr(x, f"_calc_{factor}_marginal_ll")() for x in (ours, theirs)]
    np.testing.assert_allclose(*likelihoods, rtol=1e-10)

    # A draw is affine in its normals, so zero gives its mean, and unit vectors its covariance.
    def draw(normals):
        return getattr(ours, f"_{factor}").draw(normals.reshape(2, -1, 3)).T.ravel()

    mean = draw(np.zeros(6 * len(matrix)))
    root = np.array([draw(unit) - mean for unit in np.eye(6 * len(matrix))])
    step = getattr(theirs, f"{factor}_ll_evaluator")
    their_root = np.linalg.inv(step.chol_lu.numpy())
    np.testing.assert_allclose(mean, float(theirs.tau) * step.uu.numpy() @ their_root, atol=1e-6)
    np.testing.assert_allclose(root.T @ root, their_root.T @ their_root, atol=1e-7)


def test_the_covariates_factor_is_the_packages_from_the_same_seed():
    from pyBKTR.tensor_ops import TSR

    ours = fitted()
    theirs = in_same_state(ours)
    for regressor in (ours, theirs):
        TSR.set_params(seed=1)
        regressor._sample_covariate_decomp()
    np.testing.assert_allclose(ours.covs_decomp.numpy(), theirs.covs_decomp.numpy(), rtol=1e-8)


def test_a_sweep_conditions_each_draw_on_the_latest_factors(monkeypatch):
    """Without noise in the draws, the two sweeps are the same function of their state."""
    from pyBKTR.tensor_ops import TSR

    ours = fitted()
    theirs = in_same_state(ours)
    theirs._create_hparam_samplers()
    monkeypatch.setattr(TSR, "randn", TSR.zeros)
    monkeypatch.setattr(TSR, "randn_like", lambda tensor: 0 * tensor)
    for regressor in (ours, theirs):
        for kernel in (regressor.spatial_kernel, regressor.temporal_kernel):
            kernel.lengthscale.value = 1.5  # the copies share their parameters
        TSR.set_params(seed=1)
        regressor._sample_kernel_hparam()
        regressor._sample_precision_wish()
        regressor._sample_spatial_decomp()
        regressor._sample_covariate_decomp()
        regressor._sample_temporal_decomp()
    for name in ("spatial_decomp", "covs_decomp", "temporal_decomp"):
        np.testing.assert_allclose(*(getattr(x, name).numpy() for x in (ours, theirs)), atol=1e-6)


def test_the_slice_samplers_window_narrows_during_warm_up_only(monkeypatch):
    monkeypatch.setattr("baselines.bktr_banded._SETTLED", 3)
    windows = [
        fitted(f"model.warmup={warmup}").temporal_kernel.lengthscale.slice_sampling_scale
        for warmup in (2, 3)
    ]
    assert windows == pytest.approx([np.log(10), 0.3])


def test_the_config_chooses_the_sampler():
    assert type(fitted("model.precision=float32")).__name__ == "BandedRegressor"
    assert type(fitted("model.sampler=package")).__name__ == "BKTRRegressor"
    with pytest.raises(InputError, match="Give banded or package"):
        fitted("model.sampler=fast")


def test_bktr_paper_has_the_papers_budget_under_any_other():
    paper = configured("model=bktr", "budget=paper")["model"]
    assert configured("model=bktr_paper")["model"] == paper | {"name": "bktr_paper"}
