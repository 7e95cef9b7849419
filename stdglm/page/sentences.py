"""The trend, the backtest, an impact and the covariates' effects in plain words."""

import numpy as np
import pandas as pd

from stdglm.answers.backtest import GAPS
from stdglm.answers.fit import Fit
from stdglm.answers.impact import is_clear
from stdglm.answers.trend import EQUAL_WEATHER

_FEW_SITES = 10


def percent(change: float) -> str:
    return f"{change:+,.1%}".replace("-", "−")


def describe_trend(trend: pd.DataFrame) -> list[str]:
    """Of the last year."""
    if trend.empty:
        return []
    row = trend.iloc[-1]
    year, ends = int(row["year"]), f"{percent(row['q2.5'])} to {percent(row['q97.5'])}"
    verb = "rose" if row["q2.5"] > 0 else "fell" if row["q97.5"] < 0 else ""
    news = (
        f"{verb} by {abs(row['change']):.1%}"
        if verb
        else f"showed no clear change, at {percent(row['change'])},"
    )
    sentences = [
        f"Traffic {news} from {year - 1} to {year} (95% interval: {ends}). This compares the same "
        f"{row['days']:.0f} days at the {row['sites']:.0f} sites that counted in both years."
    ]
    if EQUAL_WEATHER[0] in row:
        change, low, high = map(percent, row[EQUAL_WEATHER])
        sentences.append(f"At equal weather the change is {change} ({low} to {high}).")
    return sentences


def describe_impact(table: pd.DataFrame) -> list[str]:
    rows, sentences = table if len(table) > 2 else table[:1], []
    for (_, row), clear in zip(rows.iterrows(), is_clear(rows)):
        change, low, high = map(percent, row[["change", "q2.5", "q97.5"]])
        sentences.append(
            f"{row['site']}: {row['counted']:,} counted on {row['days']:,} "
            f"day{'s' * (row['days'] > 1)}, where {row['expected']:,.0f} were expected. The change "
            f"is {change} (95% interval: {low} to {high}){', which may be chance' * (not clear)}."
        )
    return sentences


def describe_backtest(backtest: pd.DataFrame | None, step: str) -> list[str]:
    if backtest is None:
        return []
    sentences = []
    for row in backtest.itertuples():
        errors = f"typically off by {row.error:.1%}, against {row.error_factoring:.1%} by factoring"
        if row.task == GAPS:
            sentences.append(
                f"Filling gaps: {row.cells:,} known counts were hidden. A filled {step} was "
                f"{errors}. The 95% intervals held {row.coverage95:.0%} of the hidden counts."
            )
        else:
            sentences.append(
                f"AADB from a week: at {row.cells:,} site{'s' * (row.cells > 1)}, all but one week "
                f"was hidden. The AADB was {errors}. The 95% intervals held at "
                f"{round(row.coverage95 * row.cells):,} of {row.cells:,}."
                + " So few sites give only a rough idea."
                * (row.cells < _FEW_SITES)
            )
    return sentences or ["There are too few counts to hide some for a backtest."]


def describe_effects(fit: Fit) -> list[str]:
    """Such as `rain: 31% fewer`. A measured covariate moves by a round step near its spread."""
    summary, sentences = fit.summary().set_index("parameter"), []
    for name in fit.panel.covariate_names:
        if f"beta[{name}]" not in summary.index:
            sentences.append(f"{name}: its effect drifts over time.")
            continue
        values, row = fit.panel.covariate(name), summary.loc[f"beta[{name}]"]
        dummy = np.isin(values, (0, 1)).all()
        logged = getattr(fit.panel.traits.scales.get(name), "offset", None) is not None
        step = 1.0 if dummy else np.log(2) if logged else _round_step(values.std())
        mean, low, high = (_change(step * row[key]) for key in ("mean", "q2.5", "q97.5"))
        doubt = " No clear effect." if row["q2.5"] < 0 < row["q97.5"] else ""
        per = "" if dummy else " for a doubling" if logged else f" for an increase of {step:g}"
        sentences.append(f"{name}: {mean}{per} (95% interval: {low} to {high}).{doubt}")
        if cause := fit.diagnose().unstable.get(f"beta[{name}]"):
            sentences[-1] += f" This figure is not stable. {cause}"
    return sentences


def _round_step(spread: float) -> float:
    steps = 10 ** np.floor(np.log10(spread)) * np.array([1, 2, 5, 10])
    return float(steps[np.abs(np.log(steps / spread)).argmin()])


def _change(log_ratio: float) -> str:
    percent = 100 * np.expm1(min(log_ratio, 20))
    return f"{abs(percent):,.{int(abs(percent) < 1)}f}% {'fewer' if percent < 0 else 'more'}"
