"""The one interface through which a method meets the benchmark."""

from abc import ABC, abstractmethod
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

from stdglm.arrays import Bools, Floats
from stdglm.errors import NotInstalled
from stdglm.panel.panel import Panel


class Unsupported(Exception):
    """Raised by `Method.fit` or `Method.predict` when the method cannot do a task.

    The run then counts as finished, and its message is logged in place of scores.

    Raise it with one sentence that says why.

    Examples:
        >>> str(Unsupported("It needs two counted sites."))
        'It needs two counted sites.'
    """


class Method(ABC):
    """A way to predict counts. A subclass defines `fit` and `predict`.

    The benchmark makes a new instance for each split, with the keys of the method's config as
    keyword arguments. It calls `fit` once, and then `predict` if the split scores anything.

    Attributes:
        checkpoints: A folder in which `fit` may keep what lets it resume, if its run is stopped and
            started again. It is None outside the benchmark.
        joint: Set it to False if `predict` knows only each cell's own distribution. The method
            is then not scored on sums of cells, such as an AADB.

    Examples:
        >>> import numpy as np
        >>> import stdglm
        >>> class AnyCount(Method):
        ...     def fit(self, panel, seed):
        ...         self.counts = panel.counts[panel.observed]
        ...         self.rng = np.random.default_rng(seed)
        ...
        ...     def predict(self, cells):
        ...         return self.rng.choice(self.counts, (200, cells.sum()))
        >>> panel = stdglm.load_dataset("synthetic-small")
        >>> hidden = np.zeros(panel.counts.shape, bool)
        >>> hidden[-7:, 0] = True
        >>> method = AnyCount()
        >>> method.fit(panel.without(hidden), seed=0)
        >>> method.predict(hidden).shape
        (200, 7)
    """

    checkpoints: Path | None = None
    joint: bool = True

    @abstractmethod
    def fit(self, panel: Panel, seed: int) -> None:
        """Learn from the training counts.

        Args:
            panel: Every site and time of the split. Its `counts` (times, sites) are NaN where they
                are missing or held out.
            seed: Of all that is random in the fit and in its predictions.

        Raises:
            Unsupported: If the method cannot use such data.
        """

    @abstractmethod
    def predict(self, cells: Bools) -> Floats:
        """Draw the counts of some cells from their joint predictive distribution.

        Args:
            cells: Booleans (times, sites) over the fitted panel, true only where it has no count.

        Returns:
            Finite counts (draws, cells), with the cells in the order of `np.nonzero(cells)`. The
            method chooses the number of draws. Any other shape fails the run.

        Raises:
            Unsupported: If the method cannot predict these cells.
        """

    def posterior(self) -> xr.Dataset | None:
        """Give a sampler's draws, from which R-hat and ESS are logged.

        Returns:
            Variables over (chain, draw, …), or None for a method without chains.
        """
        return None

    def metrics(self) -> dict[str, float]:
        """Give anything else to log about the fit.

        Returns:
            Numbers by name. A run logs the mean of each over its splits.
        """
        return {}


def sampling_metrics(seconds: float, iterations: int) -> dict[str, float]:
    """From processor seconds and iterations, both over all chains and with warm-up."""
    return {
        "iterations": iterations,
        "sampling_seconds": seconds,
        "seconds_per_iteration": seconds / iterations,
    }


def require_extra(extra: str, package: str) -> None:
    if find_spec(package) is None:
        raise NotInstalled(
            f"model={extra} needs the {package} package. In a clone of stdglm, run "
            f"`pip install '.[{extra}]'`."
        )
