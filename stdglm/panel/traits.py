"""What a site list says about its sites beyond plain numbers."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from stdglm.arrays import Floats

_SKEWED = 1.0


class Scale(NamedTuple):
    """How a numeric site covariate enters a model."""

    typical: float  # stands in for a missing value
    offset: float | None  # if given, the covariate enters as log(x + offset)

    @classmethod
    def of(cls, values: Floats) -> "Scale":
        """A logarithm for values that are never negative, and that it makes more symmetric."""
        typical = float(np.quantile(values, 0.5, method="lower"))
        if values.min() < 0 or len(np.unique(values)) < 4:
            return cls(typical, None)
        offset = float(np.quantile(values[values > 0], 0.05))
        plain, logged = _skewness(values), _skewness(np.log(values + offset))
        return cls(typical, offset if plain > max(_SKEWED, abs(logged)) else None)

    def apply(self, values: Floats) -> Floats:
        return values if self.offset is None else np.log(np.maximum(values, 0) + self.offset)


def _skewness(x: Floats) -> float:
    return float((((x - x.mean()) / x.std()) ** 3).mean())


@dataclass(frozen=True)
class Traits:
    """Sites go by name here, so any subset of a panel keeps its traits."""

    scales: dict[str, Scale] = field(default_factory=dict)
    groups: dict[str, dict[str, str]] = field(default_factory=dict)  # each text covariate by site
    published: dict[str, float] = field(default_factory=dict)  # AADBs that come without counts

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Traits":
        scales = {name: Scale(*x) for name, x in stored.get("scales", {}).items()}
        return cls(scales, stored.get("groups", {}), stored.get("published", {}))
