"""Checks for counters that failed while still reporting, and for misplaced sites."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stdglm.arrays import Bools, Floats
from stdglm.data.panel import Panel

# Zeros are contradicted if the days around them, scaled by the other sites, promise this many.
_LEAST_EXPECTED, _LEAST_EXPECTED_IN_ALL = 20, 50
# And if those sites keep this share of their traffic: in a storm or a deep winter, zeros are real.
_LEAST_CITY_SHARE = 0.3
_REFERENCE_DAYS = 14
_STUCK_DAYS, _STUCK_LEAST = 5, 10
_SPIKE_RATIO, _SPIKE_OVER_BUSY, _SPIKE_LEAST = 6, 2.5, 100
_FAR_RATIO = 10


@dataclass(frozen=True)
class Problem:
    site: str
    kind: str  # zeros, stuck, spike or far
    detail: str
    first: pd.Timestamp | None = None
    last: pd.Timestamp | None = None
    outage: bool = False  # clear enough for a fit to treat these days as missing

    @property
    def dates(self) -> str:
        days = (f"{day:%Y-%m-%d}" for day in (self.first, self.last) if day is not None)
        return " to ".join(dict.fromkeys(days))

    def __str__(self) -> str:
        return f"{self.site}{', ' * bool(self.dates)}{self.dates}: {self.detail}"


def count_problems(counts: pd.DataFrame) -> list[Problem]:
    """From a frame of times by sites, hourly or daily."""
    by_day = counts.groupby(counts.index.normalize())
    daily = by_day.sum(min_count=24 if by_day.size().max() > 1 else 1).dropna(how="all")
    problems = []
    for (site, series), others in zip(daily.items(), _rest_of_city(daily.to_numpy(float)).T):
        seen = series.notna().to_numpy()
        y, days, city = series.to_numpy()[seen], daily.index[seen], others[seen]
        for kind, start, end, outage, detail in (*_constant_runs(y, city), *_spikes(y, city)):
            problems.append(Problem(str(site), kind, detail, days[start], days[end - 1], outage))
    return problems


def _rest_of_city(y: Floats) -> Floats:
    """For each cell, how busy the other sites are that day, as a share of their usual count."""
    usual = pd.DataFrame(np.where(y > 0, y, np.nan)).median().to_numpy()
    shares = pd.DataFrame(y / usual)
    if y.shape[1] > 12:  # one site hardly moves the median of so many
        return np.broadcast_to(shares.median(axis=1).to_numpy()[:, None], y.shape)
    return (
        np.array([shares.drop(columns=s).median(axis=1) for s in shares], float)
        .reshape(y.T.shape)
        .T
    )


def _constant_runs(y: Floats, city: Floats) -> Iterator[tuple[str, int, int, bool, str]]:
    edges = np.flatnonzero(np.diff(y, prepend=-1, append=-1))
    starts, ends = edges[:-1], edges[1:]
    suspect = (y[starts] == 0) | ((ends - starts >= _STUCK_DAYS) & (y[starts] >= _STUCK_LEAST))
    usable = np.flatnonzero((y > 0) & (city > 0))
    for start, end in zip(starts[suspect], ends[suspect]):
        during, days = city[start:end][~np.isnan(city[start:end])], int(end - start)
        if y[start] > 0:
            clear = len(during) == 0 or bool(np.ptp(during) > 0)
            yield (
                "stuck",
                start,
                end,
                clear and days < len(y),
                f"stuck at {y[start]:.0f} for {days} days",
            )
        elif days == len(y):
            yield "zeros", start, end, False, "every count is zero"
        elif len(during):
            cut = np.searchsorted(usable, start)
            sides = [
                s
                for s in (usable[:cut][-_REFERENCE_DAYS:], usable[cut:][:_REFERENCE_DAYS])
                if len(s)
            ]
            expected = min((np.median(y[s] / city[s]) for s in sides), default=0) * np.median(
                during
            )
            lively = during >= _LEAST_CITY_SHARE * min(
                (np.median(city[s]) for s in sides), default=0
            )
            if (
                expected >= _LEAST_EXPECTED
                and expected * days >= _LEAST_EXPECTED_IN_ALL
                and lively.mean() >= 0.5
            ):
                detail = (
                    f"zero for {days} day{'s' * (days > 1)}, when the other sites suggest "
                    f"about {expected:.0f} a day"
                )
                # In the low season a path may truly be closed or under snow.
                in_season = bool(
                    np.median(during) >= _LEAST_CITY_SHARE * np.nanquantile(city, 0.75)
                )
                yield (
                    "zeros",
                    start,
                    end,
                    in_season,
                    detail + ", in the low season" * (not in_season),
                )


def _spikes(y: Floats, city: Floats) -> Iterator[tuple[str, int, int, bool, str]]:
    if (y > 0).sum() < _REFERENCE_DAYS:
        return
    expected = np.median(y[y > 0]) * np.maximum(np.nan_to_num(city, nan=1), 1)
    high = (
        (y > _SPIKE_RATIO * expected)
        & (y > _SPIKE_OVER_BUSY * np.quantile(y, 0.9))
        & (y > _SPIKE_LEAST)
    )
    for start, end in np.flatnonzero(np.diff(high, prepend=False, append=False)).reshape(-1, 2):
        detail = f"a spike of {y[start:end].max():.0f}, where about {expected[start]:.0f} is usual"
        yield "spike", start, end, False, detail


def far_sites(panel: Panel) -> list[Problem]:
    """Often longitude and latitude are swapped, or a sign is lost."""
    distance = np.linalg.norm(panel.coordinates - np.median(panel.coordinates, axis=0), axis=1)
    usual, unit = np.quantile(distance, 0.75, method="lower"), " km" * ("longitude" in panel.sites)
    far = (distance > _FAR_RATIO * usual) & (usual > 0) & (len(distance) > 2)
    if unit:
        far &= distance > 20
    return [
        Problem(
            site,
            "far",
            f"far from all others, {away:.0f}{unit} from their centre; check its coordinates",
        )
        for site, away in zip(panel.sites.index[far], distance[far])
    ]


def outage_cells(panel: Panel, problems: list[Problem]) -> Bools:
    cells, days = np.zeros_like(panel.observed), panel.times.normalize()
    for problem in (problem for problem in problems if problem.outage):
        during = (days >= problem.first) & (days <= problem.last)
        cells[during, panel.sites.index.get_loc(problem.site)] = True
    return cells & panel.observed
