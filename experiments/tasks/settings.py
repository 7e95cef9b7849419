"""What several tasks make of their settings and of the seed."""

import math

from stdglm.errors import InputError

SHARES = ("missing", "gap_sites", "new_sites")  # the settings that `share_of` reads
SEEDS_A_ROUND = 5
_QUARTER, _EIGHTH = 91, 45  # of a year, in days


def share_of(name: str, value: float | str, whole: str) -> float:
    """The share from 0 to 1 that `task.NAME` asks for. Any share above 0 is printed."""
    share = _share(value)
    if not 0 <= share <= 1:
        raise InputError(f"task.{name} is {value}. Give a percentage from 0 to 100, such as 50%.")
    if share > 0:
        print(f"task.{name}={value} is read as {100 * share:g}% of {whole}.", flush=True)
    return share


def as_percentage(value: float | str | None) -> float | str | None:
    """A whole percentage as an integer, however it was written, so that equal runs get one name."""
    share = _share(value)
    is_whole = 0 <= share <= 1 and round(100 * share) / 100 == share
    return round(100 * share) if is_whole else value


def percent(value: str) -> float:
    return 100 * _share(value)


def _share(value: object) -> float:
    """A bare number below 1 is a proportion, and one from 1 on is a percentage. With `%` it is
    always a percentage, so 0.5, 50 and 50% all mean a half. What is no number gives NaN."""
    text = str(value).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        return math.nan
    is_proportion = number < 1 and not text.endswith("%")
    return number if is_proportion else number / 100


def days_cut_off(seed: int, first: int, span: int) -> int:
    """How many days before the archive's end a seed's split ends: fewer than `span`.

    Each seed goes back a further quarter of a year, and wraps round at the span. If an earlier seed
    of its round (0 to 4, 5 to 9 and so on) ends there, it goes back another eighth of a year, to
    the first free day.
    """
    span = max(span, 1)
    taken: list[int] = []
    for earlier in range(seed - seed % SEEDS_A_ROUND, seed + 1):
        usual = first + _QUARTER * earlier
        choices = [days % span for days in (usual, *range(usual + _EIGHTH, usual + _EIGHTH + span))]
        taken.append(next((days for days in choices if days not in taken), choices[0]))
    return taken[-1]
