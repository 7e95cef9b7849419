"""Running chains in parallel. Each has its own random stream, so workers change no draw."""

import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from joblib import Parallel, cpu_count, delayed
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import threadpool_limits

from stdglm.arrays import Floats, Ints, Rng
from stdglm.errors import InputError

Values = dict[str, Any]

# Latent states are thinned to this many draws, and further (not below the floor) to fit the bytes.
_LATENT_DRAWS, _LATENT_FLOOR, _LATENT_BYTES = 500, 100, 256 * 2**20


class Sampler(Protocol):
    """A start and a list of steps. A state has a `tuning` flag, which is on during warm-up."""

    @property
    def steps(self) -> Sequence[Callable[[Rng, Any], Any]]: ...

    @property
    def latent_size(self) -> int:
        """Roughly how many numbers `latent` returns."""

    def start(self, rng: Rng) -> Any: ...

    def parameters(self, state: Any) -> Values:
        """What is kept at every iteration."""

    def latent(self, rng: Rng, state: Any) -> Values:
        """What is too large for that."""


@dataclass(frozen=True)
class Schedule:
    chains: int = 4
    warmup: int = 500
    draws: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        for name, least in {"chains": 1, "warmup": 0, "draws": 4, "seed": 0}.items():
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} is {value!r}. Give a whole number, at least {least}.")

    def thinned(self, latent_size: int) -> Ints:
        """The draws of each chain whose latent states are kept."""
        total = np.clip(_LATENT_BYTES // (4 * max(latent_size, 1)), _LATENT_FLOOR, _LATENT_DRAWS)
        count = min(self.draws, -(-total // self.chains))
        return np.arange(1, count + 1) * self.draws // count - 1


def count_workers(chains: int, workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give a whole number, at least 1.")
    return min(chains, workers or cpu_count())


def run_chains(
    sampler: Sampler, schedule: Schedule, workers: int | None = None, progress: bool = False
) -> tuple[Values, Values]:
    """The parameters (chain, draw, …) and the thinned latent states (chain, kept, …)."""
    seeds = np.random.SeedSequence(schedule.seed).spawn(schedule.chains)
    parameters: Values = {}
    latent: Values = {}
    with _counters(schedule, progress) as counters:
        parallel = Parallel(
            count_workers(schedule.chains, workers), return_as="generator", max_nbytes=None
        )
        jobs = (delayed(_run_chain)(sampler, schedule, *job) for job in zip(seeds, counters))
        for chain, results in enumerate(parallel(jobs)):
            for stacked, values in zip((parameters, latent), results):
                _store(stacked, values, chain, schedule.chains)
    return parameters, latent


def _run_chain(
    sampler: Sampler, schedule: Schedule, seed: np.random.SeedSequence, counter: Path
) -> tuple[Values, Values]:
    rng = np.random.default_rng(seed)
    kept = {draw: row for row, draw in enumerate(schedule.thinned(sampler.latent_size))}
    parameters: Values = {}
    latent: Values = {}
    # BLAS sums in another order on more threads, and chains use the cores better anyway.
    with threadpool_limits(1), counter.open("ab", buffering=0) as ticks:
        state, steps = sampler.start(rng), sampler.steps
        for draw in range(-schedule.warmup, schedule.draws):
            state.tuning = draw < 0
            for step in steps:
                state = step(rng, state)
            if draw >= 0:
                _store(parameters, sampler.parameters(state), draw, schedule.draws)
            if draw in kept:
                values = {k: np.float32(v) for k, v in sampler.latent(rng, state).items()}
                _store(latent, values, kept[draw], len(kept))
            ticks.write(b".")
    return parameters, latent


def _store(stacked: dict[str, Floats], values: Values, row: int, rows: int) -> None:
    for name, value in values.items():
        if name not in stacked:
            stacked[name] = np.zeros((rows, *np.shape(value)), np.result_type(value))
        stacked[name][row] = value


@contextmanager
def _counters(schedule: Schedule, show: bool) -> Iterator[list[Path]]:
    """One file a chain, a byte an iteration: any process can write it, and the bar reads it."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), disable=not show)
    task = bar.add_task("Sampling", total=schedule.chains * (schedule.warmup + schedule.draws))
    finished = threading.Event()
    with tempfile.TemporaryDirectory(prefix="stdglm-") as folder:
        counters = [Path(folder, str(chain)) for chain in range(schedule.chains)]

        def follow() -> None:
            while True:
                last = finished.wait(0.2)
                bar.update(task, completed=sum(c.stat().st_size for c in counters if c.exists()))
                if last:
                    return

        follower = threading.Thread(target=follow, daemon=True)
        follower.start()
        if show:
            bar.start()
        try:
            yield counters
        finally:
            finished.set()
            follower.join()
            if show:
                bar.stop()
