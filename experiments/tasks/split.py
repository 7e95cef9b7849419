"""What a task hides from a method, and what it scores."""

from dataclasses import dataclass, replace

from stdglm.arrays import Bools
from stdglm.errors import InputError
from stdglm.panel.panel import Panel


@dataclass(frozen=True)
class Split:
    panel: Panel  # with every count
    held: Bools  # what the method does not see
    scored: Bools  # held, and counted
    # Where cells are scored as part of a larger quantity, and not each by itself:
    averaged: Bools | None = None  # the cells of each site's average
    compared: tuple[Bools, Bools] | None = None  # the cells of one year, and of the next
    kind: str = "aadb"  # of those averages
    hours_kept: Bools | None = None  # (T, n, 24): the hours of held days that the method does see
    unit: str | None = None  # names the split, if its sites err together and are resampled as one

    @property
    def train(self) -> Panel:
        train = self.panel.without(self.held)
        if self.hours_kept is None or self.panel.hours is None:
            return train
        return replace(
            train, hours=self.panel.hours.without(self.held[..., None] & ~self.hours_kept)
        )


def plain_split(panel: Panel, held: Bools) -> Split:
    if not (held & panel.observed).any() or not (~held & panel.observed).any():
        raise InputError("The task holds out no count, or every count. Change its settings.")
    return Split(panel, held, held & panel.observed)
