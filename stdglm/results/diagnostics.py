"""Whether the chains can be trusted, in numbers and in words."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from stdglm.arrays import Floats

MOST_R_HAT = 1.01
LEAST_ESS = 400
# An AADB whose 95% interval is within this share of its value is settled by the counted days.
# However its few gaps are filled, no reader would notice, so it is not diagnosed.
SETTLED = 0.01
_AADB = "aadb["
MOST_DRAWS = 6000  # a chain, unless more are asked for


def scalar_draws(posterior: xr.Dataset) -> tuple[list[str], Floats]:
    """The name of each scalar, like `w[1]`, and the draws (scalar, chain, draw)."""
    names, blocks = [], []
    for name, variable in posterior.items():
        values = variable.transpose(..., "chain", "draw")
        labels = product(*(values[dim].to_numpy() for dim in values.dims[:-2]))
        names += [f"{name}[{','.join(map(str, x))}]" if x else str(name) for x in labels]
        blocks.append(values.to_numpy().reshape(-1, *values.shape[-2:]))
    return names, np.concatenate(blocks).astype(float)


@np.errstate(divide="ignore", invalid="ignore")  # a chain that never moved has an infinite R-hat
def summarise(posterior: xr.Dataset, settled_too: bool = False) -> pd.DataFrame:
    """One row a scalar, with the rank-normalised R-hat and the bulk and tail ESS."""
    from arviz_stats.base import array_stats  # slow to import, and not needed by chains

    names, draws = scalar_draws(posterior)
    varying = np.ptp(draws, axis=(1, 2)) > 0  # a fixed value is no parameter
    if not settled_too:
        low, high = np.quantile(draws, [0.025, 0.975], axis=(1, 2))
        varying &= ~(np.char.startswith(names, _AADB) & (high - low < SETTLED * (high + low)))
    draws, flat = draws[varying], draws[varying].reshape(varying.sum(), -1)
    # R-hat needs two chains, so a lone chain is compared with itself in quarters.
    halves = np.stack(np.split(flat[:, : flat.shape[1] // 2 * 2], 2, axis=1), axis=1)
    return pd.DataFrame(
        {
            "parameter": np.array(names)[varying],
            "mean": flat.mean(axis=1),
            "sd": flat.std(axis=1, ddof=1),
            "q2.5": np.quantile(flat, 0.025, axis=1),
            "q97.5": np.quantile(flat, 0.975, axis=1),
            "ess_bulk": array_stats.ess(draws, method="bulk"),
            "r_hat": array_stats.rhat(draws if draws.shape[1] > 1 else halves),
            "ess_tail": array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
        }
    )


def without_aadb(summary: pd.DataFrame) -> pd.DataFrame:
    """The rows to show, where the AADBs have a table of their own."""
    return summary[~summary["parameter"].str.startswith(_AADB)]


@dataclass(frozen=True)
class Diagnosis:
    max_r_hat: float
    min_ess: float
    problems: tuple[str, ...]

    @property
    def trusted(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        figures = f"largest R-hat {self.max_r_hat:.3f}, smallest ESS {self.min_ess:.0f}"
        if self.trusted:
            return f"The fit has converged: {figures}."
        return "\n".join(
            [f"Do not trust this fit yet: {figures}.", *(f"- {p}" for p in self.problems)]
        )


def diagnose(
    summary: pd.DataFrame, chains: int, draws: int, warmup: int, sampler: str
) -> Diagnosis:
    table = summary.set_index("parameter")
    r_hat = table["r_hat"].fillna(np.inf)
    ess = table[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    problems = []
    if r_hat.max() > MOST_R_HAT:
        problems.append(
            f"The chains disagree about {_worst(r_hat[r_hat > MOST_R_HAT])} (R-hat above "
            f"{MOST_R_HAT}), so estimates may be wrong."
        )
    if ess.min() < LEAST_ESS:
        problems.append(
            f"There are fewer than {LEAST_ESS} effective draws of {_worst(-ess[ess < LEAST_ESS])}, "
            "so intervals are imprecise."
        )
    if problems and sampler == "paper":
        problems.append("The paper's sampler mixes slowly. Fit again without --sampler paper.")
    elif problems:
        factor = int(np.clip(np.ceil(2 * LEAST_ESS / max(ess.min(), 1)), 2, 20))
        longer = f"--draws {max(factor * draws, 1000)} --warmup {max(2 * warmup, 500)}"
        problems.append(f"Run longer: fit again with {longer}.")
    if chains < 2:
        problems.append("One chain cannot show that it is stuck. Fit again with --chains 4.")
    return Diagnosis(float(r_hat.max()), float(ess.min()), tuple(problems))


def draws_needed(posterior: xr.Dataset) -> int:
    """How long each chain should be: no longer once it has converged, or plainly will not."""
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    verdict = diagnose(summarise(posterior), chains, draws, 0, "default")
    shortfall = LEAST_ESS / max(verdict.min_ess, 1)
    if (shortfall <= 1 and verdict.max_r_hat <= MOST_R_HAT) or shortfall * draws > 4 * MOST_DRAWS:
        return draws
    return min(int(np.ceil(draws * np.clip(1.2 * shortfall, 1.3, 2) / 50)) * 50, MOST_DRAWS)


def _worst(badness: pd.Series) -> str:
    rest = f" and {len(badness) - 3} more" if len(badness) > 3 else ""
    return ", ".join(badness.nlargest(3).index) + rest
