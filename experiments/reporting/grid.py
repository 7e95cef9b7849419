"""The grid: accuracy against cost, for three meshes and dense in the four prediction tasks."""

import pandas as pd
from matplotlib.figure import Figure

from experiments.reporting.markdown import Page, figure, made_in, page
from experiments.reporting.montreal import MIXED
from experiments.reporting.plotting import new_grid
from experiments.reporting.pooled import TASK_TITLES
from experiments.reporting.runs import Runs, chains_of, option
from experiments.reporting.titles import title

_MODELS = ["dense", *(f"sparse mesh_nodes={nodes}" for nodes in (551, 376, 112))]
# Each task, with the kind of cell that it is judged by.
_KINDS = {
    "imputation": "imputed",
    "new_sites": "interpolated",
    "forecast": "forecast",
    "space_time": "space-time",
}
_MARKERS = {50: "o", 60: "s", 80: "^"}  # of each share missing
_CAPTION = "Each point is a run, with the 95% interval of its warm iterations' cost."
_COST = ["seconds_per_iteration", "seconds_per_iteration_low", "seconds_per_iteration_high"]


def grid_runs(runs: Runs) -> pd.DataFrame:
    tasks = [f"{task} missing={missing}" for task in _KINDS for missing in _MARKERS]
    return runs.where(data="synthetic_grid", task=tasks, model=_MODELS, seed=0)


def _scored(rows: pd.DataFrame) -> pd.DataFrame:
    found = rows[["task_name", "model"]].rename(columns={"task_name": "task"})
    found.insert(1, "missing", option(rows, "task.missing").astype(int))
    for metric in ("log_crps", "coverage95"):
        found[metric] = [run[f"{_KINDS[run['task_name']]}/{metric}"] for _, run in rows.iterrows()]
    facts = [*_COST, "processor_seconds", "max_r_hat", "min_ess", "budget"]
    return found.join(rows.reindex(columns=facts))


def grid(runs: Runs) -> Page:
    rows = grid_runs(runs)
    scored = _scored(rows)
    every = pd.MultiIndex.from_product([_KINDS, _MARKERS], names=["task", "missing"])
    scores = scored.pivot(index=["task", "missing"], columns="model", values="log_crps")
    by_model = scored.groupby("model")
    costs = {
        "runs": by_model.size(),
        "Milliseconds for an iteration": 1000 * by_model["seconds_per_iteration"].median(),
        "Processor seconds for a fit": by_model["processor_seconds"].median(),
        "Median R-hat": by_model["max_r_hat"].median(),
        "max_r_hat": by_model["max_r_hat"].max(),
        "min_ess": by_model["min_ess"].min(),
        "Lowest 95% coverage": by_model["coverage95"].min(),
    }
    text = page(
        "The grid: accuracy against cost",
        "Dense and three of our own meshes are fitted to one simulation of 600 sites and 60 days, "
        "on the authors' scale. A quarter of the sites lose 50, 60 or 80% of their days. Those "
        "gaps are scored in `imputation`, and in the other tasks they only thin the training "
        "counts. `space_time` is judged at the new sites on the last days. Counts span orders of "
        "magnitude, so the score is the CRPS of log(1 + count).",
        f"{len(rows)} of the {len(every) * len(_MODELS)} runs have been made, each with "
        f"{chains_of(rows)} (`budget=grid`). Every R-hat is below {MIXED} in "
        f"{(scored['max_r_hat'] < MIXED).sum()} of them. With chains so short, small differences "
        "mean little. `budget=cpu` runs each until it has converged.",
        figure("grid", _CAPTION) if len(rows) else "There is no figure yet.",
        "## CRPS of log counts",
        scores.reindex(every, columns=_MODELS).reset_index(),
        "## Cost and convergence",
        "Costs are medians over a model's runs. A run's R-hat is that of its worst parameter.",
        pd.DataFrame(costs).reindex([x for x in _MODELS if x in by_model.groups]).reset_index(),
        footer=made_in("grid", rows),
    )
    return Page(text, rows, scored)


def grid_figure(rows: pd.DataFrame) -> Figure:
    drawing, panels = new_grid(2, 2, 7, sharex=True)
    scored = _scored(rows)
    for axes, task in zip(panels.flat, _KINDS):
        for (missing, model), run in scored[scored["task"] == task].groupby(["missing", "model"]):
            cost, low, high = 1000 * run[_COST].iloc[0]
            colour, marker = f"C{_MODELS.index(str(model))}", _MARKERS[missing]
            axes.hlines(run["log_crps"], low, high, colour, lw=1)
            axes.plot(cost, run["log_crps"], marker, color=colour)
        axes.set(
            title=TASK_TITLES[_KINDS[task]],
            xscale="log",
            xticks=[5, 10, 20, 50],
            xticklabels=[5, 10, 20, 50],
        )
        axes.set_xticks([], minor=True)
    for k, model in enumerate(_MODELS):
        axes.plot([], [], color=f"C{k}", lw=5, label=title(model))
    for missing, marker in _MARKERS.items():
        axes.plot([], [], f"k{marker}", label=f"{missing}% missing")
    drawing.legend(loc="outside right center")
    drawing.supxlabel("Processor milliseconds for an iteration")
    drawing.supylabel("CRPS of log counts (lower is better)")
    return drawing
