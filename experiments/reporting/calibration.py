"""The page and the rank plots of the simulation-based calibration."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import stats

from experiments.reporting.markdown import figure, made_by, page
from experiments.reporting.plotting import new_grid
from experiments.reporting.runs import Runs
from experiments.reporting.site_scores import read_sites, with_labels
from experiments.tasks.calibration import RANKS

MODELS = {"dense": "dense", "sparse": "sparse mesh_nodes=20"}  # with their labels
LEVEL = 0.05  # of the test of all a model's quantities together
_DEGREE, _BAND, _PLOTS_A_ROW = 4, 0.99, 4


def rank_counts(sites: pd.DataFrame) -> pd.DataFrame:
    """How many simulations gave each quantity (row) each rank (column), from rows of sites.csv."""
    ranks = sites[sites["kind"] == "ranks"]
    labels = ranks["site"].str.rpartition(":")
    ranks = ranks.assign(quantity=labels[0], rank=labels[2].astype(int))
    counts = ranks.pivot_table("cells", "quantity", "rank", aggfunc="sum")
    return counts.reindex(columns=range(RANKS)).fillna(0).astype(int)


def uniformity(counts: pd.DataFrame) -> pd.DataFrame:
    """Neyman's smooth test of each row, with Bonferroni's correction for their number.

    Under uniform ranks, the scaled sums of orthonormal polynomials of the rank are independent and
    about standard normal. The first shows a bias, and the second a wrong width.
    """
    basis, triangle = np.linalg.qr(np.vander(np.linspace(-1, 1, RANKS), _DEGREE + 1, True))
    polynomials = np.sqrt(RANKS) * (basis * np.sign(np.diag(triangle)))[:, 1:]
    simulations = counts.sum(axis=1)
    scores = counts.to_numpy() @ polynomials / np.sqrt(simulations.to_numpy())[:, None]
    p = stats.chi2.sf(np.square(scores).sum(axis=1), _DEGREE)
    columns = {
        "inside the 90% interval": counts.iloc[:, 1:-1].sum(axis=1) / simulations,
        "shift": scores[:, 0],
        "spread": scores[:, 1],
        "p-value": p,
        "uniform": p > LEVEL / len(counts),
    }
    return pd.DataFrame(columns, counts.index).rename_axis("quantity")


def calibration_text(rows: pd.DataFrame, sites: pd.DataFrame) -> str:
    """From the runs, and their rows of sites.csv."""
    title, footer = "Simulation-based calibration", made_by("calibration", sites=True)
    sections = [block for x in _by_model(rows, sites).items() for block in _section(*x)]
    if not sections:
        return page(title, "Not run yet.", footer=footer)
    return page(
        title,
        "Each simulation draws the parameters from the prior, draws counts from the model, and "
        "fits them under that same prior. If the sampler is right, the truth's rank among "
        f"{RANKS - 1} thinned draws is uniform (Talts, Betancourt, Simpson, Vehtari and Gelman "
        "2018, arXiv:1804.06788). Coverage at one fixed truth, as in [Table 2](table2.md), also "
        "depends on how far that truth lies from the prior.",
        "The panels are small, with gaps at every third site and one site without counts, which is "
        "kriged exactly. Sparse is fitted to its own simulations, so this tests its sampler, and "
        "not how well a mesh approximates the dense model. The priors, in "
        "`conf/task/calibration.yaml`, are narrower than the defaults, so that the counts stay "
        "sensible. The other families and the site effect are not tested here.",
        f"The p-value is that of Neyman's smooth test of degree {_DEGREE}. A quantity fails if it "
        f"is below {LEVEL} divided by the number of quantities. *Shift* and *spread* are the "
        "test's first two parts, in standard errors. A positive shift means that the draws are too "
        "low, and a positive spread that they are too narrow.",
        *sections,
        footer=footer,
    )


def _section(model: str, sites: pd.DataFrame) -> list[str | pd.DataFrame]:
    counts = rank_counts(sites)
    tests, simulations = uniformity(counts), counts.iloc[0].sum()
    failed = list(tests.index[~tests["uniform"]])
    verdict = f"All {len(tests)} quantities pass"
    if failed:
        verdict = f"The ranks of {', '.join(failed)} are not uniform"
    fits = sites[sites["kind"] == "fits"]
    totals = (fits["mean"] * fits["cells"]).groupby(fits["measure"]).sum()
    scores = {name: tests[name].map("{:+.1f}".format) for name in ("shift", "spread")}
    caption = f"The truth's ranks under the {model} model, with the band that holds {_BAND:.0%} of "
    return [
        f"## {model.capitalize()}",
        f"**{verdict}, in {simulations} simulations.** A chain had "
        f"{totals['draws'] / simulations:.0f} draws on average, and {totals['too_short']:.0f} "
        "chains stayed short of the effective sample size that the thinning asks for.",
        tests.assign(**scores).reset_index(),
        figure(f"ranks-{model}", caption + "uniform bars."),
    ]


def rank_figures(runs: Runs, sites_text: str) -> dict[str, Figure]:
    """By their paths in the reports, from the text of sites.csv."""
    rows = runs.where(task="calibration", model=list(MODELS.values()))
    by_model = _by_model(rows, with_labels(read_sites(sites_text), rows))
    return {f"figures/ranks-{x}.png": _plot_ranks(rank_counts(y)) for x, y in by_model.items()}


def _by_model(rows: pd.DataFrame, sites: pd.DataFrame) -> dict[str, pd.DataFrame]:
    parts = {
        model: sites[sites["name"].isin(rows.loc[rows["method"] == model, "model"])]
        for model in MODELS
    }
    return {model: part for model, part in parts.items() if len(part)}


def _plot_ranks(counts: pd.DataFrame) -> Figure:
    rows, simulations = math.ceil(len(counts) / _PLOTS_A_ROW), counts.iloc[0].sum()
    drawing, grid = new_grid(rows, _PLOTS_A_ROW, 1.8 * rows, sharex=True, sharey=True)
    low, high = stats.binom.interval(_BAND, simulations, 1 / RANKS)
    for axes, (name, bars), p in zip(grid.flat, counts.iterrows(), uniformity(counts)["p-value"]):
        axes.axhspan(low, high, color="0.88")
        axes.bar(range(RANKS), bars, 0.85)
        axes.axhline(simulations / RANKS, color="0.3", lw=0.8)
        axes.set_title(f"{name} (p = {p:.2g})", fontsize=10, loc="left")
        axes.set_xticks([0, 5, 10, 15, RANKS - 1])
    drawing.supxlabel(f"The truth's rank among {RANKS - 1} posterior draws", fontsize=11)
    drawing.supylabel("Simulations", fontsize=11)
    return drawing
