"""What each part of the factor model is worth."""

import numpy as np
import pandas as pd

from experiments.reporting.markdown import made_by, number, page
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
        "The first row gives the CRPS of the defaults. Each other row gives its change when one "
        "[option](../docs/api.md#the-models-options) turns a part of the model off. The data are "
        "Auckland in 2025 and the paper's Montreal counters in 2019 and 2020, on which the model "
        "was tuned. Changes of a few percent are within the noise of these short chains.",
        _ablation(runs),
        footer=made_by("ablation"),
    )
