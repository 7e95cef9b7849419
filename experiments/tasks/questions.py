"""Tasks for an analyst's questions: a short count, a trend, an impact, and holidays.

A count of zero is never scored, since nearly all are outages.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from experiments.tasks.holdouts import WELL_COUNTED, folds_of, groups_of, short_counts
from experiments.tasks.settings import days_cut_off
from experiments.tasks.split import Split
from stdglm.answers.comparison import same_days
from stdglm.errors import InputError
from stdglm.panel.panel import Panel

# The first hour of a short count that lasts this many; a week's starts on any day.
_STARTS = {2: 16, 12: 7, 24: 0, 168: 0}


def _last_days(panel: Panel, days: int) -> Panel:
    if panel.step != "day":
        raise InputError("This task needs daily counts.")
    panel = panel.subset(times=slice(-days, None))
    return panel.subset(sites=panel.placed & (panel.counts > 0).any(axis=0))


def short_count(panel: Panel, seed: int, hours: int, folds: int) -> Iterator[Split]:
    """Each well-counted site keeps, in one fold, some hours of a workday, or a week."""
    panel, rng = _last_days(panel, 365), np.random.default_rng(seed)
    if hours not in _STARTS:
        raise InputError(f"task.hours is {hours}. Choose from {', '.join(map(str, _STARTS))}.")
    if panel.hours is None:
        raise InputError("task=short_count needs counts by the hour. Use task=aadb for days.")
    positive, days = panel.counts > 0, math.ceil(hours / 24)
    starts = np.lib.stride_tricks.sliding_window_view(panel.hours.whole, days, axis=0).min(axis=2)
    if days == 1:
        starts = starts & (panel.times.day_of_week < 5)[:, None]
    eligible = (positive.mean(axis=0) >= WELL_COUNTED) & starts.any(axis=0)
    for sites in folds_of(rng, panel, eligible, folds):
        held, averaged = np.zeros_like(positive), np.zeros_like(positive)
        kept = np.zeros(panel.hours.counts.shape, bool)
        held[:, sites] = True
        for group, start, scored in short_counts(rng, panel, sites, starts & eligible):
            held[start : start + days, group] = hours < 24
            kept[start, group, _STARTS[hours] : _STARTS[hours] + hours] = True
            averaged[:, scored] = positive[:, scored]
        yield Split(panel, held, held & averaged, averaged, hours_kept=kept)


def impact(panel: Panel, seed: int, days: int, folds: int) -> Iterator[Split]:
    """Each well-counted site loses, in one fold, its last `days`. The seed moves the end."""
    earlier = days_cut_off(seed, 0, len(panel.times) // 3)
    panel = _last_days(panel.subset(times=slice(len(panel.times) - earlier)), 365 + days)
    if not 0 < days <= len(panel.times) / 2:
        raise InputError(f"task.days is {days}. Give at least 1, and at most half of the data.")
    positive = panel.counts > 0
    before, after = positive[:-days].mean(axis=0), positive[-days:].mean(axis=0)
    eligible = (before >= 0.5) & (after >= WELL_COUNTED)
    for sites in folds_of(np.random.default_rng(seed), panel, eligible, folds):
        held = np.zeros_like(positive)
        held[-days:, sites] = True
        scored = held & positive & eligible
        yield Split(panel, held, scored, scored, kind="impact")


def trend(panel: Panel, seed: int) -> Iterator[Split]:
    """In the last two years, a quarter of the sites come late, a quarter go, and a quarter fail."""
    years = np.unique(panel.times.year)
    if len(years) < 2:
        raise InputError("task=trend needs counts in two years.")
    panel = _last_days(panel, (panel.times.year >= years[-2]).sum())
    rng = np.random.default_rng(seed)
    positive, (earlier, later) = panel.counts > 0, same_days(panel.times, years[-1])
    before, after, held = np.zeros((3, *positive.shape), bool)
    before[earlier] = after[later] = positive[earlier] & positive[later]
    eligible = before.sum(axis=0) >= max(len(earlier) / 2, 1)
    nobody = np.zeros(0, int)  # for the roles that too few places leave over
    come, go, fail, *_ = [*folds_of(rng, panel, eligible, 4), nobody, nobody]
    for group in groups_of(panel, come):
        held[: earlier[int(rng.uniform(0.3, 0.8) * len(earlier))], group] = True
    for group in groups_of(panel, go):
        held[later[int(rng.uniform(0.2, 0.7) * len(later))] :, group] = True
    for group in groups_of(panel, fail):
        start = rng.choice([*earlier, *later])
        held[start : start + len(earlier) // 3, group] = True
    compared = (before & eligible, after & eligible)
    yield Split(panel, held, held & (compared[0] | compared[1]), compared=compared)


def holidays(panel: Panel, seed: int, origins: int, known: bool) -> Iterator[Split]:
    """The last holidays, each forecast from the day before. Unless `known`, they are unmarked."""
    from stdglm.intake.holidays import NAMES

    if NAMES[0] not in panel.covariate_names:
        raise InputError("task=holidays needs a data set with a country, such as data=zurich.")
    days = np.flatnonzero(panel.covariate(NAMES[0])[:, 0] * (panel.counts > 0).any(axis=1))
    for day in days[days >= 28][::-1][:origins]:
        past = _last_days(panel.subset(times=slice(day + 1)), 365)
        if not known:
            covariates = past.covariates.drop_vars(NAMES[0])
            past = replace(
                past, covariates=covariates, calendar=replace(past.calendar, holidays={})
            )
        held = np.zeros_like(past.observed)
        held[-1] = True
        yield Split(past, held, held & (past.counts > 0) & past.observed[-15:-1].any(axis=0))
