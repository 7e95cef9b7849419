import numpy as np
import pytest
from scipy.stats import norm

from experiments import tasks
from experiments.scores import metrics, score_split, score_values
from tests.models.factor_prior import city


def test_scores_of_a_known_law():
    draws = np.tile(norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None], 2)
    scores = metrics(score_values(draws, np.array([0.0, 3.0])))
    crps = [y * (2 * norm.cdf(y) - 1) + 2 * norm.pdf(y) - np.pi**-0.5 for y in (0, 3)]
    expected = {
        "mae": 1.5,
        "rmse": 4.5**0.5,
        "crps": np.mean(crps),
        "coverage95": 0.5,
        "width95": 3.92,
    }
    assert {name: scores[name] for name in expected} == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("missing", [10, 50, 80])
def test_blocks_remove_the_share_asked_for(missing):
    split = next(tasks.holdout(city(10, 100, 0), 0, missing=missing, gap_sites=30))
    assert sorted(split.scored.sum(axis=0)) == [0] * 7 + [missing] * 3


def test_cross_validation_holds_each_site_out_once():
    assert (sum(split.scored for split in tasks.cross_validation(city(11, 20, 0), 0, 4)) == 1).all()


def test_forecasts_see_nothing_after_their_origin():
    splits = list(tasks.forecast(city(4, 100, 0), 0, horizon=14, origins=3, every=20))
    assert [split.train.observed.any(axis=1).sum() for split in splits] == [86, 66, 46]
    assert all(split.scored[-14:].all() and split.scored.sum() == 56 for split in splits)


def test_aadb_keeps_a_short_count_and_scores_the_whole_average():
    panel = city(8, 60, 0)
    split = next(tasks.aadb(panel, 0, days=7, folds=4))
    assert sorted(split.train.observed.sum(axis=0)) == [7, 7] + [60] * 6
    rows = score_split(split, np.tile(panel.counts[split.scored], (5, 1)))
    np.testing.assert_allclose(rows["median"], panel.counts[:, split.held.any(axis=0)].mean(axis=0))
    assert metrics(rows)["mape"] == pytest.approx(0)
