"""The page on the paper's models with other families."""

import pandas as pd

from experiments.reporting.markdown import interval, made_by, page
from experiments.reporting.runs import Runs, parameters

_HEADINGS = {"max_r_hat": "R-hat", "min_ess": "ESS"}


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
        "Dense and sparse with the three families",
        "Each fit takes all of Montreal, and its four chains run until they converge. The last "
        "two columns are 95% intervals.",
        _families(runs),
        footer=made_by("extensions"),
    )
