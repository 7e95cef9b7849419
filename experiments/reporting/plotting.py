"""What all figures share."""

from typing import Any

from matplotlib.figure import Figure

from experiments.reporting.tables import METHODS

COLOURS = dict(zip(METHODS, ("C7", "C0", "C2", "C4", "C5", "C8", "C1")))


def new_grid(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(11, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **options)
