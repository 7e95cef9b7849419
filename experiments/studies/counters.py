"""Whether one wrong counter can decide a city's answer, into reports/counters.md.

python -m experiments.studies.counters
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.data import network
from experiments.reporting.markdown import page
from experiments.running.provenance import made_here
from experiments.running.rows import run_study
from stdglm import api
from stdglm.answers.trend import ENOUGH_PLACES, place_changes, typical_change
from stdglm.arrays import Bools, Floats, Ints, Rng
from stdglm.datasets.cities import CITIES
from stdglm.errors import FitWarning
from stdglm.panel.panel import Panel
from stdglm.quality.doubts import Doubts
from stdglm.quality.problems import without_outages
from stdglm.results.predictions import Predictive

_ROUNDS, _HALVES, _WRONG_COUNTERS = 15, 500, 8
_SPOILT_AT_ONCE = 0.08  # of the sites, so that the others still show the city


def spells(rng: Rng, panel: Panel) -> Iterator[dict[str, float]]:
    """Made-up spells in well-counted years that hold no doubted day as they stand."""
    years, doubted = panel.times.year.to_numpy(), Doubts.of(panel).counted
    sound = [
        (year, site)
        for year in np.unique(years)
        for site in range(len(panel.sites))
        if panel.observed[years == year, site].mean() >= 0.9
        if (years == year).sum() >= 150 and not doubted[years == year, site].any()
    ]
    for _ in range(_ROUNDS):
        chosen = {site: year for year, site in rng.permutation(sound)}
        chosen = dict(list(chosen.items())[: int(np.ceil(_SPOILT_AT_ONCE * len(panel.sites)))])
        counts, spoilt = panel.counts.copy(), {}
        for site, year in chosen.items():
            spoilt[site] = _days(rng, years == year, int(rng.integers(20, 91)))
            counts[spoilt[site], site] *= rng.uniform(3, 5) if rng.random() < 0.5 else 1 / 3
        doubts = Doubts.of(replace(panel, counts=counts.round()))
        repaired = doubts.replaced(counts)
        for site, year in chosen.items():
            days, seen = spoilt[site], (years == year) & panel.observed[:, site]
            yield {
                "found": doubts.counted[days, site].sum() > panel.observed[days, site].sum() / 2,
                "error": abs(repaired[seen, site].sum() / panel.counts[seen, site].sum() - 1),
            }


def _days(rng: Rng, year: Bools, length: int) -> Ints:
    days = np.flatnonzero(year)
    return days[rng.integers(len(days) - length + 1) :][:length]


def doubts_row(rng: Rng, panel: Panel) -> dict[str, float]:
    tried = pd.DataFrame(spells(rng, panel))
    counted, marked = (
        pd.DataFrame(cells).groupby(panel.times.year).any().to_numpy().sum()
        for cells in (panel.observed, Doubts.of(panel).counted)
    )
    return {
        "Site-years": counted,
        "Marked as they stand": marked / counted,
        "Made-up spells": len(tried),
        "Found": tried["found"].mean(),
        "Within 5% once found": (tried["error"][tried["found"]] <= 0.05).mean(),
    }


def trend_rows(rng: Rng, predictive: Predictive) -> Iterator[dict[str, object]]:
    panel = predictive.target
    doubts = Doubts.of(panel)
    for year in panel.times.year.unique()[1:]:
        if len(changes := place_changes(predictive, doubts, year)) < ENOUGH_PLACES:
            continue
        typical, low, high = typical_change(changes)
        well = np.flatnonzero(panel.observed[panel.times.year == year].mean(axis=0) >= 0.9)
        moved = [
            abs(_with_wrong_counter(rng, predictive, year, site) - typical)
            for site in rng.permutation(well)[:_WRONG_COUNTERS]
        ]
        agree, meet = np.mean([_halves(rng, changes) for _ in range(_HALVES)], axis=0)
        yield {
            "Year": str(year),
            "Places": len(changes),
            "Typical change, %": 100 * typical,
            "Half-width, points": 100 * (high - low) / 2,
            "Halves agree": agree,
            "Halves' intervals meet": meet,
            "Most moved by a wrong counter, points": 100 * max(moved, default=np.nan),
        }


def _with_wrong_counter(rng: Rng, predictive: Predictive, year: int, site: int) -> float:
    counts = predictive.target.counts.copy()
    counts[_days(rng, predictive.target.times.year == year, 45), site] *= 5
    wrong = replace(predictive, target=replace(predictive.target, counts=counts))
    return typical_change(place_changes(wrong, Doubts.of(wrong.target), year))[0]


def _halves(rng: Rng, changes: Floats) -> tuple[bool, bool]:
    halves = np.array_split(rng.permutation(changes), 2)
    typical, low, high = np.log1p([typical_change(half) for half in halves]).T
    apart, widths = np.ptp(typical), (high - low) / 2
    return apart <= np.hypot(*widths), apart <= widths.sum()


def study() -> str:
    warnings.simplefilter("ignore", FitWarning)
    doubts, trends = [], []
    for city in CITIES:
        rng = np.random.default_rng(0)
        panel = without_outages(replace(network(city, None, False), hours=None))
        panel = panel.subset(sites=panel.counted)
        doubts.append({"City": city, **doubts_row(rng, panel)})
        fit = api.fit(panel, chains=1, warmup=60, draws=40, progress=False)
        trends += [{"City": city, **row} for row in trend_rows(rng, fit.predictive())]
    spoilt, trend = pd.DataFrame(doubts), pd.DataFrame(trends)
    years, tried = spoilt["Site-years"], spoilt["Made-up spells"]
    marked = np.average(spoilt["Marked as they stand"], weights=years)
    found = np.average(spoilt["Found"], weights=tried)
    close = np.average(spoilt["Within 5% once found"], weights=tried * spoilt["Found"])
    return page(
        "Whether one wrong counter decides an answer",
        "The thresholds of these checks were chosen while looking at all six cities.",
        "## Doubted days",
        "A year that a site counted on 90% of the days, and that has no doubted day, gets a "
        "made-up "
        "spell of 20 to 90 days. Its counts are then 3 to 5 times too high, or a third of the "
        "truth. "
        "A spell is found if most of its days are doubted. The last column compares the year's "
        "counted days, with the doubted ones replaced, with the true counts. Over all cities, "
        f"{marked:.1%} of site-years are marked as they stand, {found:.1%} of the spells are "
        "found, "
        f"and {close:.1%} of those end within 5%.",
        spoilt,
        "## The typical change",
        f"The places, which are counters with their twins, are split into {_HALVES} random halves. "
        "Two halves agree if their changes differ by less than the root of their squared "
        f"half-widths. Then up to {_WRONG_COUNTERS} counters in turn read five times too high for "
        "45 days. The gaps keep the values of one short fit of the whole city throughout. Over all "
        f"rows, the halves agree {trend['Halves agree'].mean():.1%} of the time, and the median "
        f"half-width is {trend['Half-width, points'].median():.1f} points.",
        trend,
        footer=made_here("make counters"),
    )


if __name__ == "__main__":
    run_study("counters", study)
