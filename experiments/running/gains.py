"""How many times faster than the dense model a run is."""

from collections.abc import Iterator
from typing import Any


def ess_per_second(metrics: Any) -> Any:
    """Effective draws of the worst parameter for each second of one core, warm-up included."""
    return metrics["min_ess"] / (metrics["iterations"] * metrics["seconds_per_iteration"])


def gains(runs: list[Any]) -> Iterator[dict[str, float]]:
    """How many times faster each run is than the dense one whose options are most like its own."""
    cost = "seconds_per_iteration"
    warm = [run for run in reversed(runs) if f"{cost}_low" in run.metrics]  # the latest first
    dense = [run for run in warm if run.params["model.name"] == "dense"]
    for run in runs:
        if not dense or f"{cost}_low" not in run.metrics:
            yield {}
            continue
        options = {(key, x) for key, x in run.params.items() if key.startswith("model.")}
        nearest = min(dense, key=lambda x: (len(options - x.params.items()), x.tags["model"]))
        own, base = run.metrics, nearest.metrics
        yield {
            "gain_per_iteration": base[cost] / own[cost],
            "gain_per_iteration_low": base[f"{cost}_low"] / own[f"{cost}_high"],
            "gain_per_iteration_high": base[f"{cost}_high"] / own[f"{cost}_low"],
            "gain_per_effective_draw": ess_per_second(own) / ess_per_second(base),
        }
