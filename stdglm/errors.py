"""What the library raises and warns with."""


class InputError(ValueError):
    """A fault in a file or an option. The message names the cause and the way out."""


class FitWarning(UserWarning):
    """A result that was computed, but should not be taken at face value."""
