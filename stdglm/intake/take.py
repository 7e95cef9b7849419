"""From a user's files to a checked Panel, with an account of what was done to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from stdglm.intake.covariates import fill_few_times
from stdglm.intake.holidays import holiday_dates, with_holidays
from stdglm.intake.join import join
from stdglm.intake.part_days import with_hours
from stdglm.intake.site_traits import with_traits
from stdglm.intake.sites import NO_SITES, find_site_list, under_one_name
from stdglm.panel.panel import Panel
from stdglm.quality.problems import Problem, count_problems, far_sites, outage_cells
from stdglm.reading.counts.export import read_export
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import DEFAULT, Notes, Reading


@dataclass(frozen=True)
class Intake:
    panel: Panel
    notes: Notes
    problems: list[Problem]
    labels: dict[str, str] = field(default_factory=dict)  # a site's name for people, if it has one
    aliases: dict[str, list[str]] = field(default_factory=dict)  # each site's other names
    outages_kept: bool = True
    counts: pd.DataFrame = field(default_factory=pd.DataFrame)  # site, time and count, as read


def take_in(
    counts: Source | Sequence[Source],
    sites: Source | None = None,
    covariates: Source | None = None,
    *,
    site_covariates: Sequence[str] = (),
    aadb_column: str | None = None,
    country: str | None = None,
    step: str = "day",
    options: Reading = DEFAULT,
    keep_outages: bool = False,
    hours: bool = False,
    seek_coordinates: bool = True,
) -> Intake:
    """With `hours`, a daily panel also holds what was counted within each day. Without a site
    list, the files of counts serve as one if `seek_coordinates` holds."""
    if country is not None:
        holiday_dates(country, range(0))  # fails now, before a long read
    export = read_export(
        counts if isinstance(counts, list | tuple) else [counts], step, options, hours
    )
    listed, notes = NO_SITES, export.notes
    if sites is not None or seek_coordinates:
        listed = find_site_list(export, sites, site_covariates, aadb_column, options)
    export, listed = under_one_name(export, listed)
    panel = join(export.counts, listed, covariates, site_covariates, step, options, notes)
    panel = replace(panel, covariates=fill_few_times(panel.covariates, panel.times, notes))

    wide = pd.DataFrame(panel.counts, panel.times, panel.sites.index)
    problems = count_problems(wide, export.dead_directions)
    outages = outage_cells(panel, problems)
    if outages.any() and not keep_outages:
        panel = panel.without(outages)
        notes.left_out.append(
            f"Clear outages are treated as missing: {outages.sum():,} of the counts. They are next "
            "to nothing, stuck, or part days. To keep them, use --keep-outages."
        )
    if export.spans is not None and len(export.spans):
        panel = with_hours(panel, export.spans, [] if keep_outages else problems, notes)
        panel = panel.subset(sites=panel.counted | panel.placed)
    panel = with_traits(panel, listed, notes)
    if country is not None:
        panel = with_holidays(panel, country)
    aliases = {
        site: [*listed.aliases.get(site, ()), *export.aliases.get(site, ())]
        for site in panel.sites.index
    }
    problems += far_sites(panel)
    return Intake(panel, notes, problems, listed.labels, aliases, keep_outages, export.counts)
