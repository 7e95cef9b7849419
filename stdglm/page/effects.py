"""Covariate effects in plain words."""

import numpy as np

from stdglm.results.fit import Fit


def describe_effects(fit: Fit) -> list[str]:
    """Such as `rain: 31% fewer`. A measured covariate moves by a round step near its spread."""
    summary, sentences = fit.summary().set_index("parameter"), []
    for name in fit.panel.covariate_names:
        if f"beta[{name}]" not in summary.index:
            sentences.append(f"{name}: its effect drifts over time.")
            continue
        values, row = fit.panel.covariate(name), summary.loc[f"beta[{name}]"]
        dummy = np.isin(values, (0, 1)).all()
        step = 1.0 if dummy else _round_step(values.std())
        mean, low, high = (_change(step * row[key]) for key in ("mean", "q2.5", "q97.5"))
        doubt = " No clear effect." if row["q2.5"] < 0 < row["q97.5"] else ""
        per = "" if dummy else f" for an increase of {step:g}"
        sentences.append(f"{name}: {mean}{per} (95% interval: {low} to {high}).{doubt}")
    return sentences


def _round_step(spread: float) -> float:
    steps = 10 ** np.floor(np.log10(spread)) * np.array([1, 2, 5, 10])
    return float(steps[np.abs(np.log(steps / spread)).argmin()])


def _change(log_ratio: float) -> str:
    percent = 100 * np.expm1(min(log_ratio, 20))
    return f"{abs(percent):,.{int(abs(percent) < 1)}f}% {'fewer' if percent < 0 else 'more'}"
