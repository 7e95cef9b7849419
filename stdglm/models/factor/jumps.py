"""The step that moves a jump of a site's level to another day.

`draw_regimes` changes one cell at a time, so it can move a jump only by first adding a second one.
"""

import numpy as np

from stdglm.arrays import Floats, Ints, Rng
from stdglm.compiled import compiled
from stdglm.models.factor.given import Given
from stdglm.models.factor.priors import CALM, CHANGE
from stdglm.models.factor.state import State

_NEGLIGIBLE = -30.0  # a log probability, against that of the best day


def move_jumps(given: Given, rng: Rng, state: State) -> None:
    """Each jump's day given its size, among the calm days between the jumps on either side.

    At a jump, a's step is a calm step plus J, and J is drawn first. Moving J from day t to an
    earlier day t' adds J to a on the days from t' until t. With residuals r of weight w,

    log p(t') = log (the odds of the regime against calm at t') + Σ w J (r − J / 2) + a constant.
    """
    chances = given.tails.probabilities(state.chances)
    with np.errstate(divide="ignore"):
        log_odds = np.log(chances / chances[..., :1])
    _move_jumps(
        rng,
        state.regime,
        state.level,
        given.residuals(state),
        given.system(state).weight,
        given.calm(state).steps,
        given.laws(state).jumps,
        log_odds,
        given.cell_kinds,
    )


@compiled
def _move_jumps(
    rng: Rng,
    regime: Ints,
    level: Floats,
    residuals: Floats,
    weight: Floats,
    calm_steps: Floats,
    jump_variances: Floats,
    log_odds: Floats,
    kinds: Ints,
) -> None:
    steps = len(regime)
    log_p = np.empty(steps)
    for s in range(regime.shape[1]):
        days = np.append(np.flatnonzero(regime[:, s] >= CHANGE), steps)
        first = 1
        for j in range(len(days) - 1):
            old, end = days[j], days[j + 1]
            r, regime[old, s] = regime[old, s], CALM
            share = jump_variances[r] / (jump_variances[r] + calm_steps[old])
            size = rng.normal(
                share * (level[old, s] - level[old - 1, s]), np.sqrt(share * calm_steps[old])
            )
            gain = 0.0  # against a jump on the last of these days
            for t in range(end - 1, first - 1, -1):
                without = residuals[t, s] + (size if t >= old else 0.0)
                gain += weight[t, s] * size * (without - size / 2)
                log_p[t] = gain + log_odds[kinds[t, s], s, r] if regime[t, s] == CALM else -np.inf
            new = first + _choose(log_p[first:end], rng.random())
            for t in range(min(old, new), max(old, new)):
                level[t, s] += size if new < old else -size
                residuals[t, s] -= size if new < old else -size
            regime[new, s], first = r, new + 1


@compiled
def _choose(log_p: Floats, uniform: float) -> int:
    """By inversion. It overwrites `log_p`."""
    top, total = log_p.max(), 0.0
    for t in range(len(log_p)):
        if log_p[t] - top > _NEGLIGIBLE:
            total += np.exp(log_p[t] - top)
        log_p[t] = total
    return int(np.searchsorted(log_p, uniform * total, side="right"))
