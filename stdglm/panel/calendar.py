"""A country's days off."""

from dataclasses import dataclass, field

WEEKEND = (5, 6)  # Monday is 0


@dataclass(frozen=True)
class Calendar:
    weekend: tuple[int, ...] = WEEKEND
    country: str = ""
    holidays: dict[str, str] = field(default_factory=dict)  # by ISO date; those that are marked
    remarks: tuple[str, ...] = ()  # on days that the list lacks
