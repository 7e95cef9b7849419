"""The paper's Tables 1 and 2, on its simulated data."""

import re
from typing import Any

import pandas as pd

from experiments.reporting import paper
from experiments.reporting.markdown import Page, figure, interval, joined, made_in, number, page
from experiments.reporting.runs import Runs, chains_of, parameters
from experiments.running.gains import ess_per_second

SYNTHETIC: dict[str, Any] = {"data": "synthetic_authors", "task": "paper_synthetic"}
NODES = {f"sparse mesh_nodes={nodes}": nodes for nodes in (551, 376, 112)}
# The label of the run behind each row of Table 1.
LABELS = {"dense": "dense"} | {row: f"sparse mesh=authors-{n}" for row, n in NODES.items()}
_SAMPLERS = {"default": "our sampler", "paper": "the paper's sampler"}


def fits(runs: Runs) -> pd.DataFrame:
    return runs.where(**SYNTHETIC, model=list(LABELS.values()), seed=0)


def timings(runs: Runs, *samplers: str) -> pd.DataFrame:
    labels = [f"timed_meshes sampler={sampler}" for sampler in samplers or _SAMPLERS]
    return runs.where(data=SYNTHETIC["data"], task="full", model=labels, seed=0)


def by_row(runs: Runs, *metrics: str) -> pd.DataFrame:
    """The fits' metrics, in the order and under the names of Table 1's rows."""
    found = fits(runs).set_index("model").reindex(LABELS.values(), columns=metrics)
    return found.set_axis(list(LABELS))


def gains(runs: Runs, sampler: str) -> pd.DataFrame:
    """How many times faster than dense an iteration is with each mesh, with its interval."""
    run = timings(runs, sampler).mean(numeric_only=True)
    ends = {"gain": "", "q2.5": "_low", "q97.5": "_high"}
    found = {
        column: [run.get(f"gain_in_seconds_{nodes}{end}") for nodes in NODES.values()]
        for column, end in ends.items()
    }
    return pd.DataFrame(found, list(NODES), dtype=float)


def table1(runs: Runs) -> Page:
    runs, frame = runs.only(fits(runs), timings(runs)), pd.DataFrame(index=paper.TABLE1.index)
    for key, name in paper.SCORES.items():
        frame[name], frame[f"paper's {name}"] = by_row(runs, f"mu/{key}"), paper.TABLE1[key]
    facts = ["budget", "max_r_hat", "min_ess", "seconds", "hardware"]
    frame[["budget", "R-hat", "ESS", "seconds", "hardware"]] = by_row(runs, *facts)
    frame["paper's gain"] = paper.TABLE1["gain"]
    rate = ess_per_second(by_row(runs, "min_ess", "iterations", "seconds_per_iteration"))
    shown, later = frame[["paper's gain"]].copy(), by_row(runs, "processor_seconds")
    for sampler, name in _SAMPLERS.items():
        found, column = gains(runs, sampler), f"{sampler} sampler, per iteration"
        frame[column] = found["gain"].reindex(frame.index, fill_value=1)
        per_draw = rate / rate["dense"] if sampler == "default" else None
        frame[f"{sampler} sampler, per effective draw"] = per_draw
        later[[f"{column}, low", f"{column}, high"]] = found[["q2.5", "q97.5"]]
        seconds = timings(runs, sampler).reindex(columns=["seconds_dense"]).mean().item()
        cells = [f"{number(x['gain'])} ({interval(x)})" for _, x in found.iterrows()]
        shown[f"For an iteration of {name}"] = [f"{number(1000 * seconds)} ms", *cells]
    shown["For an effective draw of ours"] = frame["default sampler, per effective draw"]
    frame = frame.join(later).reset_index()
    text = page(
        "Table 1: the synthetic experiment",
        "The sites and meshes are the authors', and so is the scale: their code divides all "
        "distances by the largest, so that κ is 0.479 on the unit square. The counts are our own "
        "simulation. The intercept μ is scored against its true value, at the counted sites. "
        f"Each fit has {chains_of(fits(runs))}, with our sampler.",
        frame.loc[:, :"ESS"].join(frame[["processor_seconds", "hardware"]]).replace(LABELS),
        "## Times faster than dense",
        "The four models take turns in one process, in blocks of six warm iterations, which are "
        "timed in processor seconds. A gain is the median ratio over ten rounds, with an interval "
        "of at least 95%. Dense's row gives its own time. Both samplers are our code, while the "
        "paper timed the authors'. An effective draw is one of the worst parameter in the fits "
        "above, and its count is rough in chains so short.",
        shown.rename(index=LABELS).reset_index(),
        "## Figures",
        figure("meshes", "These are the authors' three meshes, with their sites in red."),
        figure("intercepts", "The intercept μ is shown beside its true path, at a few sites."),
        figure("theta", "The states θ are shown beside their true paths."),
        figure("four-tasks", "Dense and sparse make the four kinds of prediction."),
        footer=made_in("table1", runs.table),
    )
    return Page(text, runs.table, frame)


def recovered(runs: Runs, row: str) -> pd.DataFrame:
    """Table 2's parameters in one fit. `covered` is NaN if it has not been run."""
    found = parameters(runs.first(**SYNTHETIC, model=LABELS[row])).reindex(paper.TABLE2.index)
    return with_covered(found[paper.TABLE2.columns])


def with_covered(rows: pd.DataFrame) -> pd.DataFrame:
    covered = rows["truth"].between(rows["q2.5"], rows["q97.5"]).astype(object)
    return rows.assign(covered=covered.where(rows["mean"].notna()))


def table2(runs: Runs, calibration: Page) -> Page:
    runs = runs.only(fits(runs))
    outcomes = re.findall(r"^## (\w+)\n\n\*\*(.*?)\*\*", calibration.text, re.MULTILINE)
    sources = {"paper": with_covered(paper.TABLE2)} | {row: recovered(runs, row) for row in LABELS}
    wide = pd.DataFrame({"paper's truth": paper.TABLE2["truth"]})
    for source, rows in sources.items():
        if source == "dense":
            wide["our truth"] = rows["truth"]
        cell = "{mean:.4f} ({lower:.4f} to {upper:.4f}){mark}"
        wide[source] = {
            name: cell.format(mean=mean, lower=lower, upper=upper, mark="" if covered else " ✗")
            for name, _, mean, lower, upper, covered in rows.dropna().itertuples()
        }

    def over(source: str) -> str:
        return joined((paper.TABLE2["mean"] / sources[source]["mean"])[["sigma2", "tau2"]])

    text = page(
        "Table 2: recovering the parameters",
        "The table gives posterior means and 95% intervals from the fits of [Table 1](table1.md), "
        "which has their R-hats. A ✗ marks an interval that misses the truth, as one in twenty "
        "should. The data come from the dense model, so what a mesh cannot resolve goes into τ². "
        "The two true values of κ are one range: the paper's is a share of the largest distance.",
        wide.rename(columns=LABELS).reset_index(),
        "The paper does not say which model its table is of. Its σ² and τ² are "
        f"{over('sparse mesh_nodes=376')} times those that we find with 376 nodes, and "
        f"{over('dense')} times dense's.",
        "## Are the samplers right?",
        "One simulation cannot tell. Nor can many at these fixed values, whose coverage also "
        "depends on the prior: that of w has the mean 0.1, which is ten times w₁. "
        "[Simulation-based calibration](calibration.md) draws the truth from the prior, and so "
        "tests the sampler alone.",
        pd.DataFrame(outcomes, columns=["model", "its calibration"]),
        footer=made_in("table2", runs.table),
    )
    frame = pd.concat(sources, names=["source", "parameter"]).dropna().reset_index()
    return Page(text, pd.concat([runs.table, calibration.rows]), frame)
