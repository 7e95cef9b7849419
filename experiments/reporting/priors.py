"""The manual's page of priors, from the constants that the samplers use.

python -m experiments.reporting.priors
"""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.reporting.markdown import page
from stdglm.atomic import write_all
from stdglm.gaussian.conjugate import InverseGamma, Normal
from stdglm.models.design import BETA_VARIANCE, LEVEL_VARIANCE
from stdglm.models.dglm import priors as dglm
from stdglm.models.factor import priors as factor
from stdglm.observation.negative_binomial import LOG_SIZE_PRIOR

_REGIMES = {
    factor.OUTLIER: "Outlier",
    factor.FAULT: "Fault",
    factor.CHANGE: "Change",
    factor.BREAK: "Break",
}


def _normal(variance: float, mean: float = 0) -> str:
    return f"Normal with the mean {mean:g} and the sd {variance**0.5:.3g}"


def _lognormal(log: Normal) -> str:
    return f"Lognormal with the median {np.exp(log.mean):.3g} and the log sd {log.sd:g}"


def _inverse_gamma(prior: InverseGamma) -> str:
    return f"Inverse gamma with the shape {prior.shape:g} and the rate {prior.rate:g}"


def _table(rows: dict[str, str]) -> pd.DataFrame:
    return pd.DataFrame(rows.items(), columns=["Quantity", "Prior or fixed value"])


def _factor() -> pd.DataFrame:
    city = dict(zip(factor.CityScales._fields, map(Normal, *factor.CITY_PRIOR)))
    gamma, sizes = factor.VOLATILITY_SLOPE_PRIOR, factor.SIZE_PRIORS
    return _table(
        {
            "The sites' mean first level": _normal(LEVEL_VARIANCE),
            "A site's first level, less that mean": _normal(factor.FIRST_LEVEL_VARIANCE),
            "The variance of a's calm steps": _lognormal(sizes["drift"]),
            "The medians of σ²(s) and of ρ²(s)": _lognormal(factor.SITE_SCALE_MEAN_PRIOR),
            "The sd of log σ²(s) and of log ρ²(s) over the sites": f"{factor.SITE_SCALE_SD:g}",
            "The sd of log h over the days": f"{factor.VOLATILITY_SD:g}",
            "Each γ": _normal(gamma.sd**2, gamma.mean),
            "The step variance of g's random walk": _lognormal(city["level"]),
            "The step variance of g's spells": _lognormal(city["spell"]),
            "The variance of g's daily shock": _lognormal(city["shock"]),
            "The step variance of any harmonics in g": _lognormal(city["waves"]),
            "The persistence of g's spells": f"{factor.SPELL_PERSISTENCE:g}",
            "The persistence of a slow factor": f"{factor.SLOW_PERSISTENCE:g}",
            "Each entry of Γ": _normal(factor.FACTOR_SLOPE_VARIANCE),
            "A covariate's mean slope, and each β_x": _normal(BETA_VARIANCE),
            "A slope's variance over the sites": _inverse_gamma(factor.SLOPE_SPREAD_PRIOR),
            "A factor's mean loading": _normal(factor.MEAN_LOADING_VARIANCE),
            "A loading's variance over the sites": _inverse_gamma(factor.LOADING_SPREAD_PRIOR),
            "The greatest variance of ε in a gap": f"{factor.MOST_GAP_NOISE:g}",
            "How many times as often outliers occur in a gap": f"{factor.MORE_OUTLIERS_IN_GAPS:g}",
        }
    )


def _regimes() -> pd.DataFrame:
    sizes, odds = factor.SIZE_PRIORS, factor.LOG_ODDS_PRIOR
    variances = [sizes["outlier"], factor.FAULT_VARIANCE, sizes["change"], factor.BREAK_VARIANCE]
    return pd.DataFrame(
        {
            "Regime": _REGIMES.values(),
            "Its variance": [
                _lognormal(x) if isinstance(x, Normal) else f"{x:g}" for x in variances
            ],
            "Its odds on a day": [_lognormal(Normal(mean, odds.sd)) for mean in odds.mean],
            "Shape α": factor.CHANCE_SHAPES,
            "Its chance across an off-season": map(factor.OFF_SEASON_CHANCES.get, _REGIMES),
        }
    )


def priors() -> str:
    paper = {
        "σ², τ² and each w": _inverse_gamma(dglm.VARIANCE_PRIOR),
        "σ₀²": _inverse_gamma(dglm.INITIAL_VARIANCE_PRIOR),
        "The level": _normal(LEVEL_VARIANCE),
        "Each β, and each entry of θ₀": _normal(BETA_VARIANCE),
        "ψ², the variance of a site effect": _inverse_gamma(dglm.SITE_VARIANCE_PRIOR),
        "r, the size of the negative binomial": _lognormal(LOG_SIZE_PRIOR),
    }
    return page(
        "Priors",
        "Covariates are standardised before these priors apply.",
        "## The factor model",
        "[Its page](models.md#the-equation) explains the symbols and the regimes.",
        _factor(),
        _regimes(),
        "## Dense and sparse",
        "[Their page](paper-models.md#the-equations) explains the symbols. The range κ is uniform "
        "from 0 to twice the largest distance between sites.",
        _table(paper),
        footer=(
            "`python -m experiments.reporting.priors` writes this page from the constants in the "
            "code."
        ),
    )


if __name__ == "__main__":
    write_all({Path("docs/priors.md"): priors()})
