"""What the library raises and warns with."""

from collections.abc import Sequence


class InputError(ValueError):
    """A fault in a file or an option. The message names the cause and the way out."""


class FitWarning(UserWarning):
    """A result that was computed, but should not be taken at face value."""


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}. Choose from {', '.join(choices)}.")
