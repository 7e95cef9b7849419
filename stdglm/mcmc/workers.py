"""Sharing jobs between this process and a few others. Each process costs a third of a gigabyte."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from copy import deepcopy
from importlib import import_module
from typing import Any

import psutil
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

from stdglm.errors import InputError

Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
_RUNNING: ContextVar[Map | None] = ContextVar("running", default=None)


def count_workers(jobs: int, workers: int | None) -> int:
    if workers is not None and workers < 1:
        raise InputError(f"workers is {workers}. Give a whole number, at least 1.")
    if multiprocessing.current_process().daemon:  # which may not start processes
        return 1
    return min(jobs, workers or cpu_count())


@contextmanager
def shared_map(workers: int, preload: str | None = None) -> Iterator[Map]:
    """A `map` over that many processes, of which this is one. The others end with the block.

    A block inside another uses its processes, which import the module `preload` as they start.
    """
    if workers > 1 and (outer := _RUNNING.get()) is not None:
        yield outer
        return
    if workers == 1:
        yield lambda function, jobs: [function(job) for job in jobs]
        return
    helpers = ProcessPoolExecutor(workers - 1, initializer=_serve, initargs=(os.getpid(),))

    def run(function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
        # A thread sends the function off while this one is already using it.
        copy = deepcopy(function)
        sent = {k: helpers.submit(copy, job) for k, job in enumerate(jobs) if k % workers}
        done = {k: function(job) for k, job in enumerate(jobs) if k not in sent}
        return [sent[k].result() if k in sent else done[k] for k in range(len(jobs))]

    token = _RUNNING.set(run)
    try:
        for _ in range(workers - 1 if preload else 0):
            helpers.submit(_import, preload)
        yield run
    finally:
        _RUNNING.reset(token)
        helpers.shutdown(kill_workers=True)


def _import(module: str) -> None:
    import_module(module)


def wait_for_end(pid: int) -> None:
    """Of a process that need not be a child of this one."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)


def _serve(master: int) -> None:
    """A helper leaves Ctrl-C to its master, and ends by itself if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        wait_for_end(master)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
