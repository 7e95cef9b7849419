"""A simulated city with hours. Commuters' routes peak twice a day, and are quiet at weekends."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stdglm.panel.hours import Hours
from tests.models.factor_prior import city

HOUR = np.arange(24)


def bump(centre, width):
    return np.exp(-(((HOUR - centre) / width) ** 2) / 2)


def hourly_city(sites, days, seed):
    """The panel, and how far each site is a commuters' route, from 0 to 1."""
    panel, rng = city(sites, days, seed), np.random.default_rng([seed, 9])
    commuting, weekend = rng.random(sites), (panel.times.day_of_week >= 5)[:, None]
    rates = panel.counts * np.exp(weekend * (0.8 - 1.6 * commuting))
    peaks = (commuting * ~weekend)[..., None] * 3 * (bump(8, 1) + bump(17, 1.2))
    shapes = (0.03 + bump(14, 3.5) + peaks) * rng.lognormal(0, 0.15, peaks.shape)
    counts = rng.poisson(rates[..., None] * shapes / shapes.sum(axis=2, keepdims=True))
    minutes = np.full(counts.shape, 60, np.uint8)
    hours = Hours(counts.astype(np.float32), minutes, np.zeros(rates.shape, bool))
    return replace(panel, counts=counts.sum(axis=2) * 1.0, hours=hours), commuting


def keeping(panel, hidden, hours):
    """With only these hours left of the hidden cells."""
    left = panel.hours.without(hidden[..., None] & ~np.isin(HOUR, hours))
    return replace(panel.without(hidden), hours=left)


def hourly_rows(panel):
    index = pd.MultiIndex.from_product([panel.times, panel.sites.index, HOUR])
    rows = index.to_frame(index=False, name=["day", "site", "hour"])
    times = rows["day"] + pd.to_timedelta(rows["hour"], unit="h")
    counts = panel.hours.counts.ravel().astype(int)
    table = pd.DataFrame({"site": rows["site"], "time": times, "count": counts})
    return table[panel.hours.minutes.ravel() == 60]
