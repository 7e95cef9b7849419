"""A fit's short-count sites take their AADBs from `models.short`, moved towards the chains' own.

The chains give such a site's days their shape. Each stored draw is then scaled, so that the draws
keep their order and have the moved expansion's distribution.
"""

import numpy as np
import xarray as xr

from stdglm.arrays import Floats
from stdglm.models.short.expansion import expand_all
from stdglm.models.short.windows import ShortDays, short_sites
from stdglm.panel.panel import Panel
from stdglm.panel.tidy import site_table

_FLOOR = 0.05  # added to each drawn day, so that a draw of all zeros has a shape too
_LEAST_WHOLE_DAYS = 2  # with fewer, the chains add nothing to the expansion
_CENTRAL_SHARE = 0.7  # of its distance from the median, that a draw near the median keeps
_LONGEST_MOVE = 0.5  # in sds of the expansion's log AADB


def with_expansions(panel: Panel, posterior: xr.DataTree) -> xr.DataTree:
    """For a panel of counted sites."""
    if panel.step != "day" or not (short := short_sites(panel)).any():
        return posterior
    parameters, latent = (posterior[name].to_dataset() for name in ("posterior", "latent"))
    counts, levels = latent["gap_counts"].to_numpy(), latent["last_level"].to_numpy().copy()
    draws = counts.reshape(counts.shape[0] * counts.shape[1], -1)
    found = expand_all(panel, draws, ShortDays.in_panel(panel, short), site_table(panel))[0]

    counts, years = counts.astype(np.uint32), panel.times.year.to_numpy()
    columns = np.cumsum(~panel.observed).reshape(panel.counts.shape) - 1
    uncounted = ~panel.observed & ~panel.partial_days
    for site in {x.site for x in found}:
        ratios = {}
        for x in (x for x in found if x.site == site):
            days = years == x.year
            parts = counts[..., columns[days & panel.partial_days[:, site], site]].sum(axis=-1)
            known = np.nansum(panel.counts[days, site]) + parts
            shape = (counts[..., columns[days & uncounted[:, site], site]] + _FLOOR).sum(axis=-1)
            aadbs = x.draws
            if panel.observed[days, site].sum() >= _LEAST_WHOLE_DAYS:
                from_chains = max(np.median(known + shape), _FLOOR) / days.sum()
                aadbs = _more_peaked(_moved_towards(aadbs, from_chains))
            totals = _in_order_of(shape, aadbs) * days.sum()
            ratios[x.year] = np.maximum(totals - known, _FLOOR) / np.maximum(shape, _FLOOR)
        for year in np.unique(years):  # a year without counts follows the nearest that has some
            ratio = list(ratios.values())[np.abs(np.array(list(ratios)) - year).argmin()]
            cells = columns[(years == year) & uncounted[:, site], site]
            running = np.cumsum((counts[..., cells] + _FLOOR) * ratio[..., None], axis=-1)
            counts[..., cells] = np.diff(running.round(), prepend=0).clip(max=2**32 - 1)
        levels[..., site] += np.log(ratio)

    counts = counts.astype(np.min_scalar_type(counts.max()))
    latent = latent.assign(
        gap_counts=(latent["gap_counts"].dims, counts),
        last_level=(latent["last_level"].dims, levels),
    )
    scaled = {f"{panel.sites.index[x.site]},{year}" for x in found for year in np.unique(years)}
    parameters = parameters.isel(site_year=~parameters.indexes["site_year"].isin(scaled))
    return xr.DataTree.from_dict({"posterior": parameters, "latent": latent})


def _moved_towards(expanded: Floats, from_chains: float) -> Floats:
    """The expansion's draws of an AADB, with their median halfway to the chains', in logs.

    The two err differently, so their mean beats both. Where they are far apart the chains are more
    often wrong, so the move is limited. The spread stays, as the chains' own is too narrow.
    """
    low, median, high = np.log(np.quantile(expanded, [0.16, 0.5, 0.84]))
    limit = _LONGEST_MOVE * (high - low) / 2
    return expanded * np.exp(np.clip((np.log(from_chains) - median) / 2, -limit, limit))


def _more_peaked(aadbs: Floats) -> Floats:
    """With the same median and 95% interval. The move lessens the usual errors, not the worst."""
    logs = np.log(aadbs)
    low, median, high = np.quantile(logs, [0.025, 0.5, 0.975])
    shares = np.interp(logs, [low, median, high], [1, _CENTRAL_SHARE, 1])
    return np.exp(median + shares * (logs - median))


def _in_order_of(values: Floats, wanted: Floats) -> Floats:
    """Evenly spaced quantiles of `wanted`, dealt out to the chains, in the order of their
    values."""
    ranks = values.argsort(axis=1).argsort(axis=1) * len(values) + np.arange(len(values))[:, None]
    return np.quantile(wanted, (ranks / (values.size - 1)).clip(0.002, 0.998))
