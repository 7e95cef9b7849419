"""A country's days off."""

from dataclasses import dataclass, field
from typing import Any

WEEKEND = (5, 6)  # Monday is 0


@dataclass(frozen=True)
class Calendar:
    weekend: tuple[int, ...] = WEEKEND
    country: str = ""
    holidays: dict[str, str] = field(default_factory=dict)  # by ISO date; those that are marked
    remarks: tuple[str, ...] = ()  # on days that the list lacks

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Calendar":
        tuples: dict[str, Any] = {
            name: tuple(x) for name, x in stored.items() if isinstance(x, list)
        }
        return cls(**stored | tuples)
