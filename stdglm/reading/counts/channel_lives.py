"""Adding a site's channels, of which some start late, fail or are replaced."""

import numpy as np
import pandas as pd

from stdglm.arrays import Bools
from stdglm.reading.roles.channels import direction_of

# One of a pair of channels that is blank for fewer days than this at the start had failed.
_LEAST_DAYS_BEFORE = 28
_SLIGHT_SHARE = 0.05  # of a site's count: a day is whole without such a channel
_LEAST_OF_PREDECESSOR = 1 / 3


def added(
    wide: pd.DataFrame, begun: pd.DataFrame, channels: list[str], a_day: int
) -> tuple[pd.Series, list[int]]:
    """The sum of counts (periods, series), and the series that were added to the site later.

    Channels that ever run together must all be whole while they exist. So a site is not low while
    one direction is down, and a replaced counter is still one site.
    """
    present = wide.notna().to_numpy()
    together, never_whole = present.T.astype(float) @ present > 0, ~present.any(axis=0)
    exists, later = _lives(wide, present, channels, a_day)
    whole = ((present @ together & exists) <= present).all(axis=1)
    whole &= begun.loc[:, never_whole].isna().all(axis=1).to_numpy()
    return wide.sum(axis=1, min_count=1).where(whole), list(wide.columns[later])


def _lives(
    wide: pd.DataFrame, present: Bools, channels: list[str], a_day: int
) -> tuple[Bools, Bools]:
    """When each channel exists, and whether it was added later and replaced none."""
    if not present.any():
        return present, np.zeros(wide.shape[1], bool)
    periods, means = wide.index.to_numpy(), wide.mean().to_numpy()
    first, last = present.argmax(axis=0), len(wide) - 1 - present[::-1].argmax(axis=0)
    slight = (means > 0) & (means < _SLIGHT_SHARE * np.nansum(means))
    # Row k, column j: channel j takes over from channel k.
    replaces = (first > last[:, None]) & (means >= _LEAST_OF_PREDECESSOR * means[:, None])
    end = np.where(slight, last + 1, np.where(replaces, first, len(wide)).min(axis=1))
    waited = periods[first] - periods[0] >= _LEAST_DAYS_BEFORE * a_day
    # Bicycles went the other way before anything counted them, so one direction is half a total.
    ways = [direction_of(channels[series]) for series in wide.columns]
    waited &= [way == ways[first.argmin()] for way in ways]
    third = (first[:, None] < first).sum(axis=0) > 1
    successor = replaces.any(axis=0)
    start = np.where(slight | waited | third | successor, first, 0)
    rows = np.arange(len(wide))[:, None]
    return (rows >= start) & (rows < end), (start > present.any(axis=1).argmax()) & ~successor
