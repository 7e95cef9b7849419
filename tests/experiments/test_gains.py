"""Gains over the dense model, on made-up clocks."""

from itertools import count, permutations
from types import SimpleNamespace

import numpy as np
import pytest

import stdglm
from baselines.own import Own
from baselines.timing import SideBySide, median_with_interval
from experiments.running.gains import gains
from stdglm.mcmc import chains


def use_clock(monkeypatch, costs):
    """The processor's clock, as the sweeps read it, each before and after itself."""
    readings = (x for cost in costs for x in (0.0, cost))
    clock = SimpleNamespace(process_time=readings.__next__, perf_counter=count().__next__)
    monkeypatch.setattr(chains, "time", clock)


@pytest.mark.parametrize("compiling", [(), (0, 1, 3, 30)])
@pytest.mark.parametrize("warmup", [0, 5])
def test_compilation_does_not_change_the_cost_of_an_iteration(monkeypatch, compiling, warmup):
    use_clock(monkeypatch, (1 + k % 2 + 600 * (k in compiling) for k in count()))
    method = Own(model="dense", chains=1, warmup=warmup, draws=60, workers=1)
    method.fit(stdglm.load_dataset("synthetic-small").subset(slice(14), slice(5)), 0)
    assert method.metrics()["seconds_per_iteration"] == 1.5
    assert method.metrics()["sampling_seconds"] > 600 * len(compiling)


def test_a_load_that_grows_does_not_change_a_gain_timed_side_by_side(monkeypatch):
    loads = [500, 1, 2, 3, 4]
    use_clock(monkeypatch, [load * cost for load in loads for cost in (6, 6, 2, 2)])
    method = SideBySide([112], rounds=4, block=2, nu=1.0)
    method.fit(stdglm.load_dataset("synthetic-small").subset(slice(14), slice(5)), 0)
    found = method.metrics()
    assert [found[f"gain_in_seconds_112{x}"] for x in ("", "_low", "_high")] == [3, 3, 3]
    assert found["seconds_dense"] == 15


@pytest.mark.parametrize(("size", "ends"), [(1, (1, 1)), (5, (1, 5)), (10, (2, 9)), (20, (6, 15))])
def test_the_interval_is_that_of_the_sign_tests_tables(size, ends):
    found = median_with_interval("x", np.arange(size, 0, -1))
    assert (found["x_low"], found["x_high"]) == ends


def made_up_run(name, family, seconds):
    ends = {"": 1, "_low": 0.5, "_high": 2}
    metrics = {f"seconds_per_iteration{end}": share * seconds for end, share in ends.items()}
    return SimpleNamespace(
        params={"model.name": name, "model.family": family},
        tags={"model": f"{name} family={family}"},
        metrics=metrics | {"min_ess": 100, "iterations": 1000, "sampling_seconds": 1 / seconds},
    )


def test_gains_do_not_depend_on_the_order_of_a_sweeps_runs():
    costs = {("dense", "a"): 8, ("dense", "b"): 30, ("sparse", "b"): 10, ("sparse", "c"): 2}
    for order in permutations(costs):
        found = dict(zip(order, gains([made_up_run(*key, costs[key]) for key in order])))
        assert [found[key]["gain_per_iteration"] for key in costs] == [1, 1, 3, 4]
        assert list(found["sparse", "b"].values()) == [3, 0.75, 12, 3]
    assert list(gains([made_up_run("sparse", "a", 1)])) == [{}]
