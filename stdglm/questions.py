"""The Python twins of `stdglm impact` and `stdglm interpolate`."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from stdglm.data.holidays import with_holidays
from stdglm.data.intake import take_in
from stdglm.data.panel import Panel
from stdglm.data.site_traits import published_panel
from stdglm.errors import InputError, warn_of
from stdglm.mcmc.chains import Schedule
from stdglm.mcmc.workers import count_workers, shared_map
from stdglm.models.factor.model import Factor
from stdglm.reading.counts.export import read_export
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import Reading, condensed, listed
from stdglm.reading.sites.matching import match_sites
from stdglm.results.fit import Fit, short_refit
from stdglm.results.impact import Impact, Study, assess
from stdglm.results.interpolation import interpolation_tables
from stdglm.results.predictions import Predictive
from stdglm.results.sampling import draw_posterior

Date = str | datetime.date
_PLACEBO_SWEEPS = 120


def impact(
    counts: Source | Sequence[Source] | Panel,
    sites: Source | None = None,
    *,
    site: str | Sequence[str],
    start: Date,
    end: Date | None = None,
    covariates: Source | None = None,
    country: str | None = None,
    reading: Mapping[str, Any] | None = None,
    keep_outages: bool = False,
    chains: int = Schedule.chains,
    warmup: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: bool = True,
) -> Impact:
    """Compare what some sites counted after a change with what they would have counted without it.

    Args:
        counts: As for `fit`. It must hold untouched counters too.
        sites: The site list, which shows which counters lie nearby.
        site: The name of the site at which something changed, or several names.
        start: The first day after the change, such as `"2024-06-01"`.
        end: The last day to compare. By default it is the last of the counts.

    The other arguments are those of `fit`.
    """
    first, last = _day("--from", start), None if end is None else _day("--to", end)
    model = Factor()
    schedule = Schedule(chains, model.warmup if warmup is None else warmup, draws, seed)
    left_out, labels = list[str](), dict[str, str]()
    if isinstance(counts, Panel):
        if sites is not None or covariates is not None or counts.step != "day":
            raise InputError("Give a Panel of daily counts, without sites and covariates.")
        panel = counts
    else:
        how = Reading.of(dict(reading or {})).for_family(None)
        export = read_export(
            counts if isinstance(counts, list | tuple) else [counts], "day", how, True
        )
        intake = take_in(export, sites, covariates, options=how, keep_outages=keep_outages)
        panel, left_out = intake.panel, intake.notes.left_out
        labels = intake.labels | {
            k: v[0] for k, v in export.aliases.items() if v and k not in intake.labels
        }
    names = _own_names([site] if isinstance(site, str) else site, panel, labels)
    study = Study.of(panel, names, first, last)
    if country is not None:
        study = replace(study, panel=with_holidays(study.panel, country))
    verdicts = []

    def fit(train: Panel) -> Predictive:
        result = Fit(
            train, model, schedule, *draw_posterior(train, model, schedule, workers, progress, None)
        )
        verdicts.append(result.diagnose())
        return result.predictive()

    warn_of(condensed(left_out))
    with shared_map(count_workers(chains, workers)):
        result = assess(
            study, seed, fit, short_refit(model, schedule, _PLACEBO_SWEEPS, workers, progress)
        )
    return replace(result, notes=result.notes + [str(x) for x in verdicts if not x.trusted])


def _day(option: str, value: Date) -> pd.Timestamp:
    try:
        day = datetime.date.fromisoformat(value.strip()) if isinstance(value, str) else value
        return pd.Timestamp(day.year, day.month, day.day).as_unit("s")
    except (ValueError, AttributeError) as error:
        raise InputError(
            f"{option} is '{value}', which is no date. Write it like 2024-06-01."
        ) from error


def _own_names(wanted: Sequence[str], panel: Panel, labels: dict[str, str]) -> list[str]:
    if not wanted:
        raise InputError("No site is named. Give at least one with --site.")
    offered, names = {site: [labels.get(site, "")] for site in panel.sites.index}, []
    for name in map(str, wanted):
        if not (found := match_sites({name: ()}, offered, "the counts")):
            raise InputError(
                f"There is no site '{name}' in the counts. They have {listed(list(offered), 12)}."
            )
        names.append(found[name])
    return names


def interpolate(
    sites: Source,
    aadb_column: str,
    site_covariates: Sequence[str] = (),
    *,
    reading: Mapping[str, Any] | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Predict the AADB at sites without one, from the published AADBs of the others.

    Args:
        sites: A site list with coordinates, as a path or a frame.
        aadb_column: Its column of AADBs. The sites at which it is empty are predicted.
        site_covariates: Its columns that describe the sites, as numbers or as text.
        reading: Options of the reader, such as `crs` or `decimal`.
        seed: The seed of the draws.

    Returns:
        A frame with the columns `site,given,mean,median,sd,q2.5,q97.5`.
    """
    options = Reading.of(dict(reading or {}))
    panel, notes = published_panel(sites, aadb_column, site_covariates, options)
    warn_of(notes.left_out)
    return interpolation_tables(panel, seed)[0]
