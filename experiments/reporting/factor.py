"""What each part of the factor model is worth."""

import numpy as np
import pandas as pd

from experiments.reporting.markdown import number, page
from experiments.reporting.runs import Runs


def _ablation(runs: Runs) -> pd.DataFrame:
    rows = runs.where(data=".*validation", method="factor").reindex(
        columns=["data", "task", "model", "crps"]
    )
    columns = (
        rows["task"].astype("str").str.replace(" .*", "", regex=True)
        + ", "
        + rows["data"].astype("str").str.removesuffix("_validation")
    )
    crps = rows.groupby(["model", columns.rename("column")])["crps"].mean().unstack()
    if "factor" not in crps.index:
        return pd.DataFrame()
    change = (100 * (crps / crps.loc["factor"] - 1)).map(
        lambda x: np.nan if np.isnan(x) else f"{x:+.1f}%"
    )
    return pd.concat([crps.loc[["factor"]].map(number), change.drop("factor")]).reset_index()


def factor(runs: Runs) -> str:
    return page(
        "What each part of the factor model is worth",
        "The CRPS of the defaults, and its change when one option differs. The data are validation "
        "years that share no day with the leaderboard. Changes of a few percent are within the "
        "noise of these short chains. `make ablation` repeats the runs.",
        _ablation(runs),
    )
