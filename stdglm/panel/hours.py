"""What was counted within each day: a counter's hours, and manual counts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stdglm.arrays import Bools, Floats, Ints

DAY = 24 * 60  # minutes
# Hours that usually hold less of a day's traffic than this say next to nothing about the day.
LEAST_SHARE = 0.025


@dataclass(frozen=True)
class Hours:
    counts: Floats  # (T, n, 24); a longer count is spread evenly over its hours
    minutes: np.ndarray  # (T, n, 24); how much of each hour was counted
    lumped: Bools  # (T, n); whether a count was spread, so that the day's shape is unknown

    @classmethod
    def of(cls, spans: pd.DataFrame, times: pd.DatetimeIndex, sites: pd.Index) -> "Hours":
        """From columns site, minute, length and count. Other days and sites are left out."""
        site = sites.get_indexer(spans["site"].cat.categories)[spans["site"].cat.codes]
        time = pd.Index(times.as_unit("s").asi8 // 86400).get_indexer(spans["minute"] // DAY)
        inside = (site >= 0) & (time >= 0)
        return cls.in_cells(
            spans[inside], (time * len(sites) + site)[inside], (len(times), len(sites))
        )

    @classmethod
    def in_cells(cls, spans: pd.DataFrame, cell: Ints, shape: tuple[int, int]) -> "Hours":
        """Each span lies in the given one of the flattened cells."""
        minute, length, count = (spans[x].to_numpy() for x in ("minute", "length", "count"))
        start, size = minute % DAY, shape[0] * shape[1]
        counts, minutes = np.zeros(size * 24, np.float32), np.zeros(size * 24, np.uint8)
        lumped = np.bincount(cell, start % 60 + length > 60, size) > 0
        hour = start // 60
        while len(cell):  # over the first hour of every span, then the second, and so on
            overlap = np.minimum(start + length, 60 * hour + 60) - np.maximum(start, 60 * hour)
            counts += np.bincount(cell * 24 + hour, count * overlap / length, size * 24)
            minutes += np.bincount(cell * 24 + hour, overlap, size * 24).astype(np.uint8)
            more = start + length > 60 * hour + 60
            cell, start, length, count, hour = (
                x[more] for x in (cell, start, length, count, hour + 1)
            )
        return cls(counts.reshape(*shape, 24), minutes.reshape(*shape, 24), lumped.reshape(shape))

    def each(self, change: Callable[[np.ndarray], np.ndarray]) -> "Hours":
        return Hours(change(self.counts), change(self.minutes), change(self.lumped))

    def without(self, hidden: Bools) -> "Hours":
        """Less some cells (T, n), or some of their hours (T, n, 24)."""
        kept = ~hidden.reshape(*self.lumped.shape, -1)
        return Hours(self.counts * kept, self.minutes * kept, self.lumped & kept.any(axis=2))

    @cached_property
    def totals(self) -> Floats:
        return self.counts.sum(axis=2, dtype=float)

    @cached_property
    def begun(self) -> Bools:
        return np.asarray(self.minutes.any(axis=2))

    @cached_property
    def whole(self) -> Bools:
        """The cells that show a whole day's shape."""
        return (self.minutes == 60).all(axis=2) & ~self.lumped & (self.totals > 0)

    def city_shares(self, weekend: Bools) -> Floats:
        """Each hour's share (T, 24) of the whole days' counts.

        A day without any takes the mean of the nearest days of its type, workday or weekend.
        """
        sums = np.einsum("tsh,ts->th", self.counts, self.whole.astype(np.float32)) + 0.01
        shares = pd.DataFrame(sums / sums.sum(axis=1, keepdims=True), dtype=float)
        shares[~self.whole.any(axis=1)] = np.nan
        by_type = shares.groupby(weekend)
        filled = by_type.transform(lambda x: x.interpolate(limit_direction="both"))
        return filled.fillna(shares.mean()).to_numpy()

    def shares_counted(self, weekend: Bools) -> Floats:
        """The share (T, n) of the city's traffic that falls into each cell's counted minutes."""
        return np.einsum("tsh,th->ts", self.minutes, self.city_shares(weekend) / 60)
