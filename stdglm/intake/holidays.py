"""Public holidays as a day covariate."""

import warnings
from dataclasses import replace

import holidays
import pandas as pd

from stdglm.errors import FitWarning, InputError
from stdglm.panel.panel import LONGEST_FORECAST, STEPS, Panel, gather
from stdglm.phrases import listed

NAMES = ("holiday", "public_holiday")  # the second if the user's covariates have the first


def holiday_dates(country: str, years: range) -> pd.DatetimeIndex:
    """For a code such as FR or CA-QC."""
    code, _, region = country.strip().replace("_", "-").partition("-")
    known = holidays.list_supported_countries()
    if (code := code.upper()) not in known:
        raise InputError(
            f"country is '{country}', which is unknown. Give an ISO code, such as FR or CA-QC."
        )
    regions = {name.upper(): name for name in known[code]}
    if region and region.upper() not in regions:
        choices = f"one of {listed(known[code], 60)}" if regions else "no region"
        raise InputError(f"country is '{country}', but {code} has no such region. Give {choices}.")
    found = holidays.country_holidays(code, regions.get(region.upper()), years)
    return pd.DatetimeIndex(sorted(found)).as_unit("s")


def with_holidays(panel: Panel, country: str) -> Panel:
    """1 on a holiday that falls on a workday, as far ahead as any forecast can reach."""
    end = panel.times[-1] + pd.Timedelta(days=LONGEST_FORECAST)
    times = pd.date_range(panel.times[0], end, freq=STEPS[panel.step], unit="s", name="time")
    dates = holiday_dates(country, range(times[0].year, end.year + 1))
    flags = pd.Series(1.0 * (times.normalize().isin(dates) & (times.day_of_week < 5)), times)
    if not flags[panel.times[panel.observed.any(axis=1)]].any():
        warnings.warn(
            f"No public holiday of {country} falls on a counted workday, so the effect of holidays "
            "cannot be learnt, and forecasts leave them out.",
            FitWarning,
            stacklevel=2,
        )
        return panel
    name = NAMES[NAMES[0] in panel.covariate_names]
    column = flags.to_xarray().assign_attrs(source=f"the holidays of {country}")
    return replace(panel, covariates=gather({**panel.covariates, name: column}))
