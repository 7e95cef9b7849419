"""What a method is given, and what is done to its draws. It is the same for every method."""

from dataclasses import replace

import numpy as np
import pandas as pd

from baselines import Method, Unsupported
from experiments.tasks.scores import measured_rows, score_split
from experiments.tasks.split import Split, Study
from stdglm.arrays import Floats
from stdglm.panel.panel import Panel
from stdglm.quality.problems import without_outages

# Times the highest training count. Without a bound, a few extreme draws would decide a CRPS.
BOUND = 2


def run_split(method: Method, split: Split | Study, seed: int, raw: bool) -> pd.DataFrame | None:
    """A row for each scored or measured value, or None if there is none."""
    if isinstance(split, Study):
        return _fit_and_measure(method, split, seed)
    if not getattr(method, "joint", True):  # a user's class need not derive from Method
        split = _without_sums(split)
    draws = fit_and_predict(method, split, seed, raw)
    return None if draws is None else score_split(split, draws)


def _without_sums(split: Split) -> Split:
    alone = split.scored if split.averaged is None else split.scored & ~split.averaged
    if split.compared is not None or (split.scored.any() and not alone.any()):
        raise Unsupported("It gives no joint draws, so it cannot be scored on sums of counts.")
    return replace(split, scored=alone, averaged=None)


def _fit_and_measure(method: Method, study: Study, seed: int) -> pd.DataFrame | None:
    from baselines.own import Own  # which imports the samplers

    if not isinstance(method, Own):
        raise Unsupported("This task measures the answers of stdglm's own models, such as factor.")
    method.fit(estimable(study.train), seed)
    measurements = list(study.measure(method))
    return measured_rows(measurements) if measurements else None


def fit_and_predict(method: Method, split: Split, seed: int, raw: bool = False) -> Floats | None:
    """The method gets the training counts alone. In `raw` data, these alone show the outages."""
    train = estimable(without_outages(split.train) if raw else split.train)
    method.fit(train, seed)
    if not split.scored.any():
        return None
    return np.clip(method.predict(split.scored), 0, BOUND * np.nanmax(train.counts))


def estimable(panel: Panel) -> Panel:
    """Without covariates that the counts give no contrast for, such as a year that is cut off."""
    seen = panel.subset(panel.observed.max(axis=1), panel.counted)
    kept = [name for name in panel.covariate_names if np.ptp(seen.covariate(name)) > 0]
    return replace(panel, covariates=panel.covariates[kept])
