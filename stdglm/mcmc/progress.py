"""A progress bar for chains in other processes."""

import tempfile
import threading
import time
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_SECONDS_BETWEEN_LINES = 30


class Bar:
    """Each chain keeps a counter file as long in bytes as it has run in iterations."""

    def __init__(self, chains: int, show: bool) -> None:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        self._bar, self._show = Progress(*columns, console=Console(stderr=True)), show
        self._task = self._bar.add_task("Sampling")
        self._folder = tempfile.TemporaryDirectory(prefix="stdglm-", ignore_cleanup_errors=True)
        self.counters = [Path(self._folder.name, str(chain)) for chain in range(chains)]
        self._finished = threading.Event()
        self._follower = threading.Thread(target=self._follow, daemon=True)

    def expect(self, iterations: int) -> None:
        self._bar.update(self._task, total=iterations * len(self.counters))

    def __enter__(self) -> "Bar":
        if self._show:
            self._bar.start()
            self._follower.start()
        return self

    def __exit__(self, *error: object) -> None:
        if self._show:
            self._finished.set()
            self._follower.join()
            self._bar.stop()
        self._folder.cleanup()

    def _follow(self) -> None:
        printed, last = time.monotonic(), False
        while not last:
            last = self._finished.wait(0.2)
            done = sum(path.stat().st_size for path in self.counters if path.exists())
            self._bar.update(self._task, completed=done)
            # A log file shows no moving bar.
            quiet = time.monotonic() - printed
            if not self._bar.console.is_terminal and quiet > _SECONDS_BETWEEN_LINES:
                self._bar.console.print(f"Sampling: {done}/{self._bar.tasks[0].total} iterations")
                printed = time.monotonic()


def task_bar(show: bool) -> Progress:
    """For the steps of one process."""
    return Progress(console=Console(stderr=True), disable=not show)
