"""The files that a run leaves in MLflow."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from baselines import Method
from experiments.running.display import recovery_table
from experiments.tasks.scores import LEVELS, sums_by_site
from stdglm.datasets.simulate import Simulation
from stdglm.results.diagnostics import scalar_draws
from stdglm.spreadsheet import write_csv

_MOST_TRACES = 12
_MOST_PARAMETERS = 30
_DRAWS_KEPT = 500  # of each chain, in draws.csv


def write_scores(rows: pd.DataFrame, folder: Path) -> None:
    write_csv(rows, folder / "scores.csv")
    write_csv(sums_by_site(rows), folder / "sites.csv")
    if "measure" in rows:  # a study has no predictions to plot
        return
    # A fixed layout and plain tick labels take a third of the time.
    figure = Figure(figsize=(10, 4.4))
    left, right = figure.subplots(1, 2, gridspec_kw={"left": 0.09, "right": 0.98, "top": 0.97})
    for kind, part in rows.groupby("kind"):
        left.plot(part["truth"] + 1, part["median"] + 1, ".", ms=3, alpha=0.4, label=kind)
        right.plot(LEVELS, [100 * part[f"inside{level}"].mean() for level in LEVELS], "o-")
    if (rows[["truth", "median"]] >= 0).all(axis=None):
        left.set(xscale="log", yscale="log")
        for axis in (left.xaxis, left.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_locator(NullLocator())
    left.axline((1, 1), (10, 10), color="grey", lw=1)
    left.set(xlabel="Held-out count + 1", ylabel="Predictive median + 1")
    left.legend(markerscale=4, loc="upper left")
    right.axline((50, 50), slope=1, color="grey", lw=1)
    right.set(xlabel="Interval (%)", ylabel="Coverage (%)")
    figure.savefig(folder / "predictions.png", dpi=80)


def write_posterior(
    method: Method, summary: pd.DataFrame, simulation: Simulation | None, folder: Path
) -> str:
    """The summary, the recovery table and the traces. Returns the first rows as JSON."""
    if simulation is not None:
        summary = summary.assign(truth=summary["parameter"].map(simulation.parameters))
        write_csv(recovery_table(summary), folder / "recovery.csv")
    write_csv(summary, folder / "summary.csv")

    posterior = method.posterior()
    assert posterior is not None
    draws = dict(zip(*scalar_draws(posterior)))
    slowest = summary.nsmallest(_MOST_TRACES, "ess_bulk")
    figure = Figure(figsize=(11, 7))
    figure.subplots_adjust(0.06, 0.05, 0.99, 0.96, wspace=0.25, hspace=0.5)
    for place, row in enumerate(slowest.itertuples(), 1):
        axes = figure.add_subplot(4, 3, place)
        axes.plot(draws[row.parameter].T, lw=0.4)
        title = f"{row.parameter}: ESS {row.ess_bulk:.0f}, R-hat {row.r_hat:.3f}"
        axes.set_title(title, fontsize=9, parse_math=False)
    figure.savefig(folder / "traces.png", dpi=80)

    columns = ["mean", "q2.5", "q97.5", "truth", "r_hat", "ess_bulk"]
    kept = summary.set_index("parameter").filter(columns)[:_MOST_PARAMETERS]
    every = max(posterior.sizes["draw"] // _DRAWS_KEPT, 1)
    traces = pd.DataFrame({name: draws[name].ravel() for name in kept.index})
    chain, draw = divmod(traces.index, posterior.sizes["draw"])
    write_csv(traces.assign(chain=chain, draw=draw)[draw % every == 0], folder / "draws.csv")
    return kept.to_json(orient="split", double_precision=5)
