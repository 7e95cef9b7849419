"""From the columns of a site list to a panel's traits, with a note on each choice."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stdglm.errors import InputError
from stdglm.intake.covariates import from_sites
from stdglm.intake.join import require_columns
from stdglm.panel.panel import Panel
from stdglm.panel.traits import Scale, Traits
from stdglm.reading.files.sheets import Source
from stdglm.reading.options import DEFAULT, Notes, Reading
from stdglm.reading.sites.site_list import SiteList, read_site_list

_LEAST_PUBLISHED = 3


def with_traits(panel: Panel, sites: SiteList, notes: Notes) -> Panel:
    """A site's own counts go before its published AADB."""
    uncounted = sites.published.drop(panel.sites.index[panel.counted], errors="ignore")
    traits = Traits({}, sites.groups, uncounted.dropna().to_dict())
    known = replace(panel, traits=traits).known
    if traits.published:
        notes.understood.append(
            f"{sites.source}: {len(traits.published):,} sites have a published AADB and no counts."
        )
    for name in sites.groups:
        notes.understood.append(f"{sites.source}: '{name}' is text, so each value is a group.")
    for name, column in sites.numbers.reindex(panel.sites.index).items():
        values = column[known].dropna().to_numpy()
        if not len(values):
            raise InputError(
                f"{sites.source}: '{name}' is empty at every site with counts or an AADB, so its "
                "effect cannot be estimated. Leave it out."
            )
        scale = traits.scales[str(name)] = Scale.of(values)
        if scale.offset is not None:
            notes.left_out.append(
                f"{sites.source}: '{name}' is skewed, so it enters as a logarithm: beta[{name}] is "
                f"the effect of log({name} + {scale.offset:.3g})."
            )
        if missing := int(column.isna().sum()):
            notes.left_out.append(
                f"{sites.source}: '{name}' is missing at {missing:,} site{'s' * (missing > 1)}. "
                f"Its median, {scale.typical:g}, stands in, and predictions there are less certain."
            )
    return replace(panel, traits=traits)


def published_panel(
    sites: Source, aadb_column: str, covariates: Sequence[str], options: Reading = DEFAULT
) -> tuple[Panel, Notes]:
    """A panel without counts, of sites with and without a published AADB."""
    notes = Notes()
    listed = read_site_list(sites, covariates, options, notes, aadb_column=aadb_column)
    require_columns(listed, covariates)
    if (given := listed.published.notna().sum()) < _LEAST_PUBLISHED:
        raise InputError(
            f"{listed.source}: '{aadb_column}' has {given} values. Give an AADB for at least "
            f"{_LEAST_PUBLISHED} sites."
        )
    counts, day = np.full((1, len(listed.frame)), np.nan), pd.DatetimeIndex([0]).as_unit("s")
    panel = Panel(counts, day, listed.frame.iloc[:, :2], from_sites(listed))
    return with_traits(panel, listed, notes), notes
