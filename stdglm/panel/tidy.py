"""A Panel as tidy tables."""

import numpy as np
import pandas as pd

from stdglm.panel.panel import Panel


def to_tables(panel: Panel) -> dict[str, pd.DataFrame]:
    """The tidy counts, sites and covariates that would be read into this panel."""
    cells = cell_labels(panel)
    counts = cells.assign(count=pd.Series(panel.counts.T.ravel()).convert_dtypes())
    values = {name: panel.covariate(name) for name in panel.covariate_names}
    by_site = {name: x[0] for name, x in values.items() if len(x) == 1}
    by_time = {name: x for name, x in values.items() if name not in by_site}
    if all(x.shape[1] == 1 for x in by_time.values()):
        covariates = pd.DataFrame({"time": panel.times, **{k: x[:, 0] for k, x in by_time.items()}})
    else:
        full = {k: np.broadcast_to(x, panel.counts.shape).T.ravel() for k, x in by_time.items()}
        covariates = cells[["time", "site"]].assign(**full)
    return {
        "counts": counts[np.repeat(panel.counted, len(panel.times))],
        "sites": panel.sites.assign(**by_site).reset_index(),
        "covariates": covariates,
    }


def cell_labels(panel: Panel) -> pd.DataFrame:
    """Columns site and time, in the order of `panel.counts.T.ravel()`."""
    index = pd.MultiIndex.from_product([panel.sites.index, panel.times], names=["site", "time"])
    return index.to_frame(index=False)


def site_table(panel: Panel) -> pd.DataFrame:
    """Each site's coordinates, and then its covariates as they were given."""
    numbers = {
        name: values.to_series()
        for name, values in panel.covariates.items()
        if values.dims == ("site",)
    }
    text = {name: pd.Series(values, dtype="str") for name, values in panel.traits.groups.items()}
    return panel.sites.join(pd.DataFrame(numbers | text))
