"""From a user's files to a checked Panel, with an account of what was done to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from stdglm.data import quality
from stdglm.data.covariates import fill_few_times
from stdglm.data.panel import Panel
from stdglm.data.tidy import join
from stdglm.errors import InputError
from stdglm.reading.counts.export import Export
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import DEFAULT, Notes, Reading
from stdglm.reading.options import listed as quoted
from stdglm.reading.sites.matching import match_sites
from stdglm.reading.sites.site_list import NoCoordinates, SiteList, read_site_list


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
    unplaced = [site for site in names if site not in matched]
    if unplaced and len(listed.frame):
        _account_for(unplaced, matched, listed, counts.attrs["source"], notes)
    own_name = {there: here for here, there in matched.items()}
    frame = listed.frame.rename(index=own_name)
    frame = frame.reindex(pd.Index([*frame.index, *unplaced], "str", name="site"))
    # Only the model of new sites reads site covariates, and it leaves the unplaced sites out.
    frame = frame.fillna(frame.iloc[:, 2:].quantile(0.5, interpolation="lower"))
    aliases = {own_name.get(site, site): [site, *others] for site, others in listed.aliases.items()}
    aliases |= {site: [site, *names[site]] for site in unplaced}
    listed = SiteList(
        frame, aliases, {own_name.get(k, k): v for k, v in listed.labels.items()}, listed.source
    )
    panel = join(counts, listed, covariates, site_covariates, step, options, notes)
    panel = replace(panel, covariates=fill_few_times(panel.covariates, panel.times, notes))

    problems = quality.count_problems(pd.DataFrame(panel.counts, panel.times, panel.sites.index))
    outages = quality.outage_cells(panel, problems)
    if outages.any() and not keep_outages:
        panel = panel.without(outages)
        notes.left_out.append(
            f"Clear outages are treated as missing: {outages.sum():,} of the counts. They are next "
            "to nothing, stuck, or part days. To keep them, use --keep-outages."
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
    if covariates:
        raise InputError("Site covariates are columns of a site list. Give one with --sites.")
    export.notes.left_out.append(
        "There is no site list, so there is no map, and no site without counts can be predicted. "
        "Gaps, AADB and forecasts need no coordinates. For the rest, give --sites."
    )
    return SiteList(pd.DataFrame(columns=["x", "y"], dtype=float), {}, {}, "the counts")


def _account_for(
    unplaced: list[str], matched: dict[str, str], sites: SiteList, source: str, notes: Notes
) -> None:
    if not matched:
        raise InputError(
            f"No site of {source}, such as {unplaced[0]}, is in {sites.source}. Use the same ids "
            "or names in both, name that column with --site-id-column, or leave --sites out."
        )
    taken = set(matched.values())
    spare = [site for site in sites.frame.index if site not in taken]
    notes.left_out.append(
        f"{sites.source} has no coordinates for {quoted(unplaced)}. The factor model fits their "
        "counts, and leaves them off the map and out of its predictions for sites without counts."
        + f" If one is listed as {quoted(spare)}, which have no counts, spell it alike."
        * bool(spare)
    )
