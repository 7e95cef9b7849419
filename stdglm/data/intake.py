"""From a user's files to a checked Panel, with an account of what was done to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from stdglm.data import quality
from stdglm.data.panel import Panel
from stdglm.data.tidy import join
from stdglm.errors import InputError
from stdglm.reading.export import Export
from stdglm.reading.matching import match_sites
from stdglm.reading.options import DEFAULT, Notes, Reading
from stdglm.reading.sheets import Source
from stdglm.reading.site_list import NoCoordinates, SiteList, read_site_list


@dataclass(frozen=True)
class Intake:
    panel: Panel
    notes: Notes
    problems: list[quality.Problem]
    labels: dict[str, str]  # a site's name for people, where it has one
    outages_kept: bool


def take_in(
    export: Export,
    sites: Source | None,
    covariates: Source | None = None,
    site_covariates: Sequence[str] = (),
    step: str = "day",
    options: Reading = DEFAULT,
    keep_outages: bool = False,
) -> Intake:
    notes, counts = export.notes, export.counts
    listed = _site_list(export, sites, site_covariates, options)
    names = {
        site: export.aliases.get(site, [])
        for site in counts["site"][counts["count"].notna()].unique()
    }
    matched = match_sites(names, listed.aliases, listed.source)
    for site in (site for site in names if site not in matched):
        more = len(names) - len(matched) - 1
        raise InputError(
            f"Site {site}{f' (and {more} more)' * bool(more)} has counts in "
            f"{counts.attrs['source']} but no coordinates in {listed.source}. Add a row for it "
            "there, under the same id or name."
        )
    own_name = {there: here for here, there in matched.items()}
    frame = listed.frame.rename(index=own_name)
    aliases = {own_name.get(site, site): [site, *others] for site, others in listed.aliases.items()}
    listed = SiteList(
        frame, aliases, {own_name.get(k, k): v for k, v in listed.labels.items()}, listed.source
    )
    panel = join(counts, listed, covariates, site_covariates, step, options, notes)

    problems = quality.count_problems(pd.DataFrame(panel.counts, panel.times, panel.sites.index))
    outages = quality.outage_cells(panel, problems)
    if outages.any() and not keep_outages:
        panel = panel.without(outages)
        notes.left_out.append(
            f"{outages.sum():,} counts in {sum(p.outage for p in problems)} clear outages (zeros "
            "or stuck values) are treated as missing. To keep them, use --keep-outages."
        )
    return Intake(panel, notes, problems + quality.far_sites(panel), listed.labels, keep_outages)


def _site_list(
    export: Export, sites: Source | None, covariates: Sequence[str], options: Reading
) -> SiteList:
    """Without a list of its own, the first of the other files that has coordinates serves."""
    if sites is not None:
        return read_site_list(sites, covariates, options, export.notes)
    for source in export.sources:
        try:
            return read_site_list(source, covariates, options, export.notes)
        except NoCoordinates:
            continue
    raise InputError("The counts need a site list with coordinates. Give one with --sites.")
