from dataclasses import replace

import numpy as np
import pytest

import stdglm
from stdglm.quality.doubts import Doubts
from tests.models.factor_prior import city

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
PANEL = city(10, 670, seed=3)  # from 1 March 2023


def times(days, ratio):
    counts = PANEL.counts.copy()
    counts[days, 0] = (counts[days, 0] * ratio).round()
    return replace(PANEL, counts=counts)


@pytest.mark.parametrize("ratio", [4, 1 / 3])
@pytest.mark.parametrize("days", [slice(0, 20), slice(100, 190), slice(290, 330), slice(610, 670)])
def test_a_spell_is_doubted_from_its_first_day_to_its_last_and_can_be_undone(days, ratio):
    panel = times(days, ratio)
    doubts, wrong = Doubts.of(panel), panel.counts != PANEL.counts
    assert (doubts.counted != wrong).sum() <= 2
    assert doubts.replaced(panel.counts)[:, 0].sum() == pytest.approx(
        PANEL.counts[:, 0].sum(), 0.02
    )


def test_a_lasting_change_marks_its_own_year_only():
    doubts = Doubts.of(panel := times(slice(220, None), 0.4))
    marked = panel.times[doubts.counted[:, 0]]
    assert (marked[0].isoformat()[:10], marked[-1].isoformat()[:10]) == ("2023-10-07", "2023-12-31")
    assert not doubts.counted[:, 1:].any()


def test_the_aadb_stays_as_counted_with_the_other_figure_beside_it(quick, tmp_path):
    panel, gap = times(slice(100, 160), 4), np.zeros_like(PANEL.observed)
    gap[120:130, 0] = True
    fit = stdglm.fit(panel.without(gap), **quick)
    table = fit.aadb()
    assert table["days_doubted"].tolist() == [50] + [0] * 19
    assert table["median"][0] == pytest.approx(panel.counts[:306, 0].mean(), rel=0.03)
    assert table["without_doubted"][0] == pytest.approx(PANEL.counts[:306, 0].mean(), rel=0.03)
    assert table["without_doubted"][1:].equals(table["median"][1:])
    stdglm.report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert page.count('class="doubt"') == 1
    assert '"doubted": [[[100, 120], [130, 160]], []' in page
