from dataclasses import replace

import pandas as pd
import pytest

import stdglm
from stdglm.intake.holidays import holiday_dates, with_holidays
from tests.models.factor_prior import city

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")


def test_a_holiday_is_learnt_and_a_stored_fit_forecasts_the_next(quick, tmp_path):
    panel = city(8, 184, 0)  # to 31 August 2023, and Labour Day is 4 September
    holidays = panel.times.isin(holiday_dates("ca-qc", range(2023, 2024)))
    panel = replace(
        panel,
        counts=(panel.counts * (1 - 0.7 * holidays[:, None])).round(),
        covariates=panel.covariates[[]],
    )
    stdglm.fit(panel, country="CA-QC", **quick).save(tmp_path / "fit.nc")
    totals = stdglm.load(tmp_path).draws(forecast=11).sum("site").median("sample").to_pandas()
    assert 0.2 < totals["2023-09-04"] / totals["2023-09-11"] < 0.45


def test_a_region_has_its_own_holidays():
    saint_jean = pd.Timestamp("2024-06-24")
    assert saint_jean in holiday_dates("CA-QC", range(2024, 2025))
    assert saint_jean not in holiday_dates("CA-ON", range(2024, 2025))


def test_counts_without_a_holiday_are_fitted_with_a_warning():
    with pytest.warns(stdglm.FitWarning, match="No public holiday"):
        assert with_holidays(city(3, 20, 0), "CA-QC").covariate_names == ["rain"]
