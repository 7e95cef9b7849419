"""What a chain of the factor model holds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from stdglm.arrays import Floats, Ints
from stdglm.models.factor.priors import CityScales


@dataclass
class SiteScales:
    """A log variance for each site, and their mean over the sites."""

    logs: Floats
    mean: float


@dataclass
class State:
    readings: Floats  # of λ by the counts, (T, n)
    reading_variances: Floats

    level: Floats  # a, less level_mean, (T, n)
    passing: Floats  # u, (T, n)
    level_mean: float  # of a_1 over the sites
    slopes: Floats  # b and L side by side, (n, q + K)
    slope_means: Floats
    slope_spreads: Floats
    kinds: Floats  # k, (n, p)
    kind_slopes: Floats  # B, (p, q + K)
    cell_beta: Floats

    city: Floats  # g, (T,)
    city_scales: CityScales
    city_states: Floats  # (T, p + 2)
    factors: Floats  # f − Γ'z, (T, K)
    factor_slopes: Floats  # Γ, (q, K)

    noise_scales: SiteScales  # σ²
    passing_scales: SiteScales  # ρ²
    volatility: Floats  # log h, (T,)
    volatility_slopes: Floats  # γ
    sizes: dict[str, float]  # see SIZE_PRIORS
    regime: Ints  # (T, n)
    log_odds: Floats  # see LOG_ODDS_PRIOR
    chances: Floats  # of each regime, given that no earlier one holds, (n, R)

    gap_counts: Floats = field(default_factory=lambda: np.zeros(0))
    last_changes: Floats | float = 0.0  # of each level, since its site's last count
    moves: dict[str, Any] = field(default_factory=dict)
    tuning: bool = True
