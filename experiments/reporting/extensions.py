"""The page on the paper's models with a site effect, and with other families."""

import pandas as pd

from experiments.reporting.markdown import interval, page
from experiments.reporting.runs import Runs, parameters

_HEADINGS = {
    "mae": "MAE",
    "crps": "CRPS",
    "coverage95": "95% coverage",
    "width95": "95% width",
    "highest": "highest draw over highest count",
    "max_r_hat": "R-hat",
    "min_ess": "ESS",
}


def _new_sites(runs: Runs) -> pd.DataFrame:
    rows = runs.where(
        data="montreal|city .*", task="cross_validation", method="day_of_year|dense|sparse"
    )
    table = rows.reindex(columns=["data", "model", *list(_HEADINGS)[:5]]).sort_values(
        ["data", "model"]
    )
    reference = table["data"].map(
        table[table["model"] == "day_of_year"].groupby("data")["mae"].mean()
    )
    table.insert(3, "over inverse distance's", table["mae"] / reference.astype(float))
    return table.rename(columns=_HEADINGS)


def _families(runs: Runs) -> pd.DataFrame:
    rows = runs.where(data="montreal", task="full", method="dense|sparse", seed="1")
    found = []
    for _, run in rows.iterrows():
        posterior = parameters(run.dropna()).reindex(["tau2", "r"])
        found.append(
            {"model": run["model"], **run[["seconds", "max_r_hat", "min_ess"]].rename(_HEADINGS)}
            | {"τ²": interval(posterior.loc["tau2"]), "r": interval(posterior.loc["r"])}
        )
    return pd.DataFrame(found)


def extensions(runs: Runs) -> str:
    return page(
        "Dense and sparse beyond the paper",
        "## New sites, with and without a site effect",
        "Five-fold cross-validation over the sites, with the `short` budget. `day_of_year` "
        "predicts a new site's level by inverse distance weighting.",
        _new_sites(runs),
        "## The three families",
        "All of Montreal, with four chains that run until they have converged. The negative "
        "binomial's are stopped after 1,200 draws. The last two columns are 95% intervals.",
        _families(runs),
    )
