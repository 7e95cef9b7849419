"""The ranking's two figures: accuracy against processor time, and calibration."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator
from scipy.optimize import isotonic_regression

from experiments.reporting.leaderboard import with_fits, with_last_days
from experiments.reporting.markdown import number
from experiments.reporting.plotting import new_grid
from experiments.reporting.pooled import KIND_TITLES, LAST_DAYS, OURS, ratios
from experiments.reporting.runs import name_in
from experiments.reporting.splits import extent, on_shared_splits
from experiments.reporting.titles import title
from experiments.tasks.scores import LEVELS
from stdglm.arrays import Floats

_FAMILIES = {  # by colour
    "#d55e00": ("Ours", [OURS, "factor_chronos"]),
    "#0072b2": ("The paper's methods", ["dense", "sparse", "glm", "bktr_tuned", "bayesnf_tuned"]),
}
_OTHER = "#444444"
_LINE = 0.072  # of a label, as a share of a panel's height


def _panels(scores: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """For each kind, the ranking of the most cities, and among those that of the most methods."""
    for _, own in with_last_days(scores).groupby("task"):
        if parts := on_shared_splits(own):
            widest = max(parts, key=lambda x: (x["data"].nunique(), x["name"].nunique()))
            yield from ((str(kind), part) for kind, part in widest.groupby("kind"))


def ranking_figures(rows: pd.DataFrame, scores: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    found = dict(_panels(scores))
    if panels := {kind: found[kind] for kind in KIND_TITLES if kind in found}:
        yield "leaderboard", _accuracy_and_time(rows, panels)
        yield "calibration", _calibration(rows, panels)


def _accuracy_and_time(rows: pd.DataFrame, panels: dict[str, pd.DataFrame]) -> Figure:
    figure, grid = new_grid(3, 2, 10.5)
    figure.set_figwidth(13)
    figure.set_layout_engine("constrained", rect=(0, 0, 0.98, 1))
    for axes, (kind, part) in zip(grid.flat, panels.items()):
        sums = with_fits(rows, part).groupby("name")[["processor_seconds", "fits"]].sum()
        points = ratios(part).set_index("name").sort_values("ratio")
        seconds = (sums["processor_seconds"] / sums["fits"]).clip(lower=0.01)  # the clock's tick
        _draw_points(axes, points.assign(seconds=seconds))
        axes.set_title(f"{KIND_TITLES[kind]} ({extent(part)})", loc="left", weight="bold", size=11)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    for axes in grid[-1]:
        axes.set_xlabel("Processor seconds for a fit")
    for colour, (family, _) in (_FAMILIES | {_OTHER: ("Other methods", [])}).items():
        grid[0, 0].plot([], [], "o", color=colour, label=family)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.supylabel(
        "CRPS over local factoring's, with its 95% interval. Lower is better.", size=11
    )
    return figure


def _draw_points(axes: Any, points: pd.DataFrame) -> None:
    """The labels stand beside the panel, in the order of the points, each on a line to its own."""
    logs = np.log(points[["low", "ratio", "high"]])
    low, high = logs.min(axis=None) - 0.05, logs.max(axis=None) + 0.05
    end = 1.6 * points["seconds"].max()
    heights = (logs["ratio"].to_numpy() - low) / (high - low)
    for point, height, place in zip(points.itertuples(), heights, _spread(heights)):
        method = name_in(point.Index)
        colour = next((c for c, (_, own) in _FAMILIES.items() if method in own), _OTHER)
        axes.vlines(point.seconds, point.low, point.high, colour, lw=1.2, alpha=0.6)
        axes.plot(point.seconds, point.ratio, "o", color=colour, ms=7, mec="w", mew=0.6)
        line = {"color": colour, "lw": 0.5, "alpha": 0.35}
        axes.hlines(point.ratio, point.seconds, end, **line)
        axes.plot([1, 1.11], [height, place], transform=axes.transAxes, clip_on=False, **line)
        label = f"{point.ratio:.2f}  {title(point.Index)}, {number(point.seconds, 2)} s"
        style = {"color": colour, "weight": "bold" if point.Index == OURS else None}
        axes.text(
            1.12, place, label, transform=axes.transAxes, va="center", parse_math=False, **style
        )
    axes.set(xscale="log", yscale="log", ylim=np.exp([low, high]))
    axes.set_xlim(points["seconds"].min() / 1.6, end)
    steps = (1, 2, 5) if high - low > 1.7 else (1, 1.2, 1.5, 2, 3, 4, 5, 6, 7, 8, 9)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    axes.spines[["top", "right"]].set_visible(False)


def _spread(heights: Floats) -> Floats:
    """The nearest heights, from 0 to 1 and in the same rising order, that are a line apart."""
    steps = min(_LINE, 1 / len(heights)) * np.arange(len(heights))
    return np.clip(isotonic_regression(heights - steps).x, 0, 0.97 - steps[-1]) + steps


def _calibration(rows: pd.DataFrame, panels: dict[str, pd.DataFrame]) -> Figure:
    names, lines = sorted(set(pd.concat(panels.values())["name"])), {}
    figure, grid = new_grid(2, 3, 7.5)
    for axes, (kind, part) in zip(grid.flat, panels.items()):
        metrics = [f"{'forecast' if kind == LAST_DAYS else kind}/coverage{x}" for x in LEVELS]
        covered = with_fits(rows, part).set_index("name").reindex(columns=metrics)
        axes.plot([45, 100], [45, 100], "k:", lw=1)
        for name, means in covered.groupby(level=0).mean().iterrows():
            colour = colormaps["tab20"](names.index(name) % 20)
            style = {"color": "k", "zorder": 3} if name == OURS else {"color": colour}
            (lines[title(name)],) = axes.plot(LEVELS, 100 * means, "o-", ms=3, **style)
        axes.set_title(KIND_TITLES[kind])
    figure.supylabel("Mean coverage (%)", size=11)
    grid[-1, 1].set_xlabel("Interval (%)")
    legend = figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
