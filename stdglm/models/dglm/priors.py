"""The ST-DGLM's priors for its variances. `design.py` has those of the level and β."""

from stdglm.gaussian.conjugate import InverseGamma

VARIANCE_PRIOR = InverseGamma(2, 0.1)  # σ², τ² and each w
INITIAL_VARIANCE_PRIOR = InverseGamma(2, 1)  # σ_0²
SITE_VARIANCE_PRIOR = InverseGamma(2, 0.5)  # ψ²
