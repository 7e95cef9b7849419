import re
from dataclasses import replace

import pandas as pd
import pytest

import stdglm
from stdglm.intake.holidays import holiday_dates, with_holidays
from stdglm.models.factor.design import FactorDesign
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


def dates(country):
    return set(holiday_dates(country, range(2024, 2025)).strftime("%m-%d"))


def test_days_off_by_custom_are_in_and_days_on_which_people_work_are_out():
    assert {"06-21", "12-24"} <= dates("SE")
    assert {"07-04", "11-29"} <= dates("US-CA")
    assert not {"02-15", "10-14"} & dates("US-CA")
    assert "04-15" in dates("US-MA")


@pytest.mark.parametrize(
    ("code", "same"), [("BE-BRU", "BE"), ("NL-NH", "NL"), ("se-ab", "SE"), ("GB-EDH", "GB-SCT")]
)
def test_an_iso_region_has_the_holidays_of_what_holds_it(code, same):
    assert dates(code) == dates(same)


@pytest.mark.parametrize("code", ["BE-XYZ", "SE-QQ", "CA-QB"])
def test_a_region_that_does_not_exist_is_refused(code):
    with pytest.raises(stdglm.InputError, match="no such region"):
        dates(code)


@pytest.mark.parametrize(
    ("code", "hint"), [("GB", "Easter Monday.*GB-ENG"), ("US-CA", "Susan B. Anthony")]
)
def test_days_that_are_not_marked_are_named(code, hint):
    with pytest.warns(stdglm.FitWarning, match=hint):
        with_holidays(city(3, 184, 0), code)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("code", ["GB-ENG", "SE", "FR-IDF"])
def test_a_whole_list_gets_no_hint(code):
    assert not with_holidays(city(3, 184, 0), code).calendar.remarks


@pytest.mark.parametrize(("code", "weekend"), [("IL", (4, 5)), ("IR", (4,))])
def test_a_stored_fit_keeps_the_countrys_weekend_and_shows_its_days(code, weekend, quick, tmp_path):
    panel = city(5, 120, 0)
    stdglm.fit(panel, country=code, **quick).save(tmp_path / "fit.nc")
    fit = stdglm.load(tmp_path)
    off = panel.times.day_of_week.isin(weekend)
    design = FactorDesign(fit.panel, fit.panel, ["week"])
    assert (design.days[:, -1] == off).all()
    marked = panel.times[fit.panel.covariate("holiday")[:, 0] == 1]
    listed = panel.times.isin(holiday_dates(code, range(2023, 2024)))
    assert marked.equals(panel.times[listed & ~off])

    stdglm.report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"The weekend of {code} is Friday" in page
    shown = re.search(f"Holidays of {code} in 2023: (.*?)</li>", page)[1]
    assert re.findall(r"\d\d-\d\d", shown) == list(marked.strftime("%m-%d"))
