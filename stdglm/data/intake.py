"""From a user's files to a checked Panel, with an account of what was done to them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from stdglm.data import quality
from stdglm.data.covariates import fill_few_times
from stdglm.data.panel import Panel
from stdglm.data.part_days import with_hours
from stdglm.data.site_traits import with_traits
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
    counts: pd.DataFrame  # site, time and count, with any outages


def take_in(
    export: Export,
    sites: Source | None,
    covariates: Source | None = None,
    site_covariates: Sequence[str] = (),
    step: str = "day",
    options: Reading = DEFAULT,
    keep_outages: bool = False,
    aadb_column: str | None = None,
) -> Intake:
    notes, counts, spans = export.notes, export.counts, export.spans
    with_counts = [*counts["site"][counts["count"].notna()].unique()]
    with_counts += [] if spans is None else [*spans["site"].unique()]
    names = {site: export.aliases.get(site, []) for site in with_counts}
    listed = _site_list(export, sites, site_covariates, aadb_column, options, list(names))
    matched = match_sites(names, listed.aliases, listed.source)
    counts, renamed = _with_renamed_joined(counts, names, matched, listed, notes)
    unplaced = [site for site in names if site not in matched]
    if unplaced and len(listed.frame):
        _account_for(unplaced, matched, listed, counts.attrs["source"], notes)
    own_name = {there: here for here, there in matched.items()}
    frame = listed.frame.rename(index=own_name)
    frame = frame.reindex(pd.Index([*frame.index, *unplaced], "str", name="site"))
    aliases = {own_name.get(site, site): [site, *others] for site, others in listed.aliases.items()}
    aliases |= {site: [site, *names[site]] for site in unplaced}
    labels = {own_name.get(site, site): label for site, label in listed.labels.items()}
    listed = SiteList(frame, aliases, labels, listed.source, listed.published.rename(own_name))
    panel = join(counts, listed, covariates, site_covariates, step, options, notes)
    panel = replace(panel, covariates=fill_few_times(panel.covariates, panel.times, notes))

    wide = pd.DataFrame(panel.counts, panel.times, panel.sites.index)
    problems = quality.count_problems(wide, export.dead_directions)
    outages = quality.outage_cells(panel, problems)
    if outages.any() and not keep_outages:
        panel = panel.without(outages)
        notes.left_out.append(
            f"Clear outages are treated as missing: {outages.sum():,} of the counts. They are next "
            "to nothing, stuck, or part days. To keep them, use --keep-outages."
        )
    if spans is not None and len(spans):
        spans = spans.assign(site=spans["site"].map(lambda x: renamed.get(x, x)).astype("category"))
        panel = with_hours(panel, spans, [] if keep_outages else problems, notes)
        panel = panel.subset(sites=panel.counted | panel.placed)
    panel = with_traits(panel, listed, notes)
    return Intake(
        panel, notes, problems + quality.far_sites(panel), listed.labels, keep_outages, counts
    )


def _with_renamed_joined(
    counts: pd.DataFrame,
    names: dict[str, list[str]],
    matched: dict[str, str],
    sites: SiteList,
    notes: Notes,
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Two names that fit one row of the list, and never count at one time, are one site.

    It takes the list's name, in the counts and in `names` and `matched`.
    """
    owner, known = {there: here for here, there in matched.items()}, counts.dropna()
    left = {site: others for site, others in names.items() if site not in matched}
    renamed: dict[str, str] = {}
    for site, there in match_sites(left, sites.aliases, sites.source).items():
        both = known["time"][known["site"].isin([site, owner.get(there)])]
        if there in owner and not both.duplicated().any():
            renamed |= {site: there, owner[there]: there}
            names[there] = [site, owner[there], *names.pop(site), *names.pop(owner[there])]
            matched[there] = matched.pop(owner[there])
    if not renamed:
        return counts, renamed
    notes.understood.append(
        f"{sites.source} shows that {quoted(list(renamed))} are earlier and later names of "
        f"{len(renamed) // 2} site{'s' * (len(renamed) > 2)}, which are joined."
    )
    joined = counts.assign(site=counts["site"].replace(renamed))
    joined = joined.groupby(["site", "time"], sort=False, as_index=False).first()
    joined.attrs = counts.attrs
    return joined, renamed


def _site_list(
    export: Export,
    sites: Source | None,
    covariates: Sequence[str],
    aadb_column: str | None,
    options: Reading,
    counted: list[str],
) -> SiteList:
    """Without a list of its own, the files of counts serve, as far as they have coordinates."""
    if sites is not None:
        return read_site_list(sites, covariates, options, export.notes, counted, aadb_column)
    if aadb_column is not None:
        raise InputError("--aadb-column names a column of a site list. Give one with --sites.")
    found: SiteList | None = None
    lacking, named = set(counted), set[str]().union(*export.sites_in.values())
    for source in reversed(export.placing):
        if (
            found
            and lacking <= named
            and lacking.isdisjoint(export.sites_in.get(str(source), named))
        ):
            continue  # it has none of the sites that are left
        if not isinstance(source, pd.DataFrame) and not Path(source).is_file():
            continue  # a pipe cannot be read again
        with suppress(NoCoordinates):
            more = read_site_list(
                source, covariates, options, Notes() if found else export.notes, counted
            )
            found = found.with_others(more) if found else more
        if found:
            lacking -= {*found.aliases, *(x for names in found.aliases.values() for x in names)}
        if found and not lacking:
            break
    if found:
        return found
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
