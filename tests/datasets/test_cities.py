"""The named cities, against totals made from the same files by other means."""

import pandas as pd
import pytest

import stdglm
from stdglm.datasets.downloads import is_fetched
from tests.conftest import SHARED

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::stdglm.FitWarning")]


@pytest.mark.parametrize("name", ["zurich", "toronto", "paris"])
def test_a_named_city_has_its_publishers_totals(name):
    reference = SHARED / "cities" / name / "counts.csv"
    if not (reference.exists() and is_fetched(name)):
        pytest.skip("the cities' files and their totals are absent")
    panel = stdglm.load_dataset(name)
    # The totals leave out a site without coordinates.
    ours = pd.DataFrame(panel.counts[:, panel.placed], panel.times).sum(axis=1)
    theirs = pd.read_csv(reference, parse_dates=["time"]).groupby("time")["count"].sum()
    assert (ours.reindex(theirs.index) == theirs).mean() > 0.99
