"""Factoring as a careful agency does it, on log counts y (T, n) with NaN for the missing ones:

the day's median factor + the site's level + its weekend effect + its median residual nearby.
"""

import warnings

import numpy as np
import pandas as pd

from stdglm.arrays import Bools, Floats

NEAREST_DAYS = 28


def day_and_site(y: Floats, weekend: Bools) -> tuple[Floats, Floats]:
    """The day's factor (T,), and each site's level with its weekend effect (T, n)."""
    own = np.nan_to_num(median(y, 0)) + np.zeros_like(y)
    for _ in range(3):  # a median polish
        day = median(y - own, 1)
        workdays, weekends = (median((y - day[:, None])[x], 0) for x in (~weekend, weekend))
        usual = np.nan_to_num(median(weekends - workdays, 0))
        workdays = np.where(np.isnan(workdays), weekends - usual, workdays)
        weekends = np.where(np.isnan(weekends), workdays + usual, weekends)
        own = np.where(weekend[:, None], weekends, workdays)
    return day, own


def nearby_medians(residuals: Floats, nearest: int = NEAREST_DAYS) -> Floats:
    """Each site's running median over its counted days, carried straight across its gaps."""
    result, days = np.zeros(residuals.shape), np.arange(len(residuals))
    order = np.argsort(np.isnan(residuals), axis=0, kind="stable")  # counted days first
    packed = pd.DataFrame(np.take_along_axis(residuals, order, 0))
    medians = packed.rolling(nearest, 1, center=True).median().to_numpy()
    for site, number in enumerate(packed.count()):
        if number:
            result[:, site] = np.interp(days, order[:number, site], medians[:number, site])
    return result


def median(values: Floats, axis: int) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # nothing was counted
        return np.nanmedian(values, axis)
