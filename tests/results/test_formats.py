"""Fits that a release stored, beside the predictions that it made from them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import stdglm

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
STORED = sorted(Path(__file__).parent.glob("format_*/*.nc"))
NEW = pd.DataFrame({"site": ["new"], "x": [0.5], "y": [0.5], "kind": ["track"], "strava": [50]})


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_fit_predicts_as_it_did_also_when_saved_again(path, tmp_path):
    stdglm.load(path).save(tmp_path / "fit.nc")
    on_streets = path.parent.name == "format_4" and not path.stem.endswith("60_days")
    new = path.with_name("new_sites.csv") if on_streets else NEW
    for fit in (stdglm.load(path), stdglm.load(tmp_path)):
        table = fit.predict(new, forecast=2).set_index("kind")
        days = 60 if path.stem.endswith("60_days") else 20  # 60 are enough for adaptive forecasts
        assert len(table) == (7 if path.parent.name >= "format_3" else 5) * (days + 2)
        released = pd.read_csv(path.with_suffix(".csv"))
        for column in ("mean", "q97.5"):
            np.testing.assert_allclose(table.drop("observed")[column], released[column], rtol=1e-3)
        upper = fit.draws().mean("time").quantile(0.975, "sample")
        np.testing.assert_allclose(fit.aadb()["q97.5"], upper)
        assert fit.diagnose().max_r_hat == fit.summary()["r_hat"].max()


def test_a_stored_merge_is_read():
    (merge,) = stdglm.load(Path(__file__).parent / "format_5/factor.nc").panel.corrections
    assert (merge.site, merge.action, merge.into) == ("replacement", "merge", "S0")
