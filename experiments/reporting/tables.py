"""The paper's Tables 1 to 4, ours beside theirs. Each gives its rows and its page."""

import numpy as np
import pandas as pd

from experiments.reporting import paper
from experiments.reporting.markdown import figure, interval, made_by, page
from experiments.reporting.runs import Runs, default_of, name_in, option, parameters
from experiments.running.tracking import ess_per_second

SYNTHETIC = {"data": "synthetic", "task": "paper_synthetic"}
METHODS = ["glm", "dense", "sparse", "bayesnf", "bktr", "day_of_year", "factor"]
LOW_RANK = "bktr at rank 3"
MENDED = ["dense site_effect=True", "sparse mesh_nodes=376 site_effect=True"]


def on_paper_split(missing: int) -> dict[str, str]:
    return {"data": "montreal", "task": f"paper missing={missing}"}


def table3_run(runs: Runs, missing: int, method: str) -> pd.Series:
    if name_in(method) == "bktr":  # with the package's own kernels, as in the paper
        options = {"model.temporal_kernel": "se", "model.temporal_range": None}
        rows = runs.where(options, **on_paper_split(missing), method="bktr")
        ranks = option(rows, "model.rank").astype(int)
        chosen = rows[ranks == (3 if method == LOW_RANK else ranks.max())]
        return chosen.iloc[0].dropna() if len(chosen) else pd.Series(dtype=object)
    return runs.first(**on_paper_split(missing), model=default_of(method))


def _synthetic(runs: Runs, model: str, sampler: str) -> pd.Series:
    options = {"model.sampler": sampler, "model.site_effect": False, "model.family": "poisson"}
    if nodes := paper.TABLE1_NODES.get(model):
        options["model.mesh_nodes"] = nodes
    return runs.first(options=options, **SYNTHETIC, method=name_in(model))


def gains(runs: Runs, model: str, sampler: str) -> tuple[float, float]:
    """Over dense with the same sampler: for an iteration, and for an effective draw."""
    own, dense = (_synthetic(runs, name, sampler) for name in (model, "dense"))
    if own.empty or dense.empty:
        return np.nan, np.nan
    return dense["seconds_per_iteration"] / own["seconds_per_iteration"], ess_per_second(
        own
    ) / ess_per_second(dense)


def table1(runs: Runs) -> tuple[pd.DataFrame, str]:
    rows = []
    for model, theirs in paper.TABLE1.iterrows():
        run = runs.first(**SYNTHETIC, model=str(model))
        row = {"model": model}
        for key, name in {"rmse": "rMSE", "mae": "MAE", "crps": "CRPS"}.items():
            row |= {name: run.get(f"mu/{key}"), f"paper's {name}": theirs[key]}
        row |= {
            "budget": run.get("budget"),
            "R-hat": run.get("max_r_hat"),
            "ESS": run.get("min_ess"),
        }
        row |= {
            "seconds": run.get("seconds"),
            "hardware": run.get("hardware"),
            "paper's gain": theirs["gain"],
        }
        for sampler in ("default", "paper"):
            per = ("iteration", "effective draw")
            row |= {
                f"{sampler} sampler, per {x}": g
                for x, g in zip(per, gains(runs, str(model), sampler))
            }
        rows.append(row | {"processor_seconds": run.get("processor_seconds")})
    frame = pd.DataFrame(rows)
    return frame, page(
        "Table 1: the synthetic experiment",
        "The intercept μ is scored against its true value, at the counted sites.",
        frame.loc[:, :"ESS"].join(frame[["processor_seconds", "hardware"]]),
        "## Computational gain over dense",
        "An effective draw is one of the worst parameter. The paper's sampler was timed on a "
        "**short run** of one chain, which is far from converged. Its cost per iteration is sound, "
        "but it gives too few effective draws to compare them.",
        frame[["model"]].join(frame.loc[:, "paper's gain":"paper sampler, per iteration"]),
        "## Figures",
        figure("meshes", "These are the three meshes, with the simulated sites in red."),
        figure("intercepts", "The intercept μ is shown beside its true path, at a few sites."),
        figure("theta", "The states θ are shown beside their true paths."),
        footer=made_by("paper"),
    )


def recovery_over_seeds(runs: Runs) -> pd.DataFrame:
    found = runs.where(data="synthetic_small", task="full", method=["dense", "sparse"])
    rows = [
        parameters(run.dropna()).dropna().assign(model=run["model"]) for _, run in found.iterrows()
    ]
    if not rows:
        return pd.DataFrame()
    every = pd.concat(rows).rename_axis("parameter")
    every["covered"] = every["truth"].between(every["q2.5"], every["q97.5"])
    columns = {
        "truth": ("truth", "first"),
        "mean over seeds": ("mean", "mean"),
        "seeds": ("mean", "size"),
        "95% coverage": ("covered", "mean"),
    }
    return every.groupby(["model", "parameter"], sort=False).agg(**columns).reset_index()


def table2(runs: Runs) -> tuple[pd.DataFrame, str]:
    sources = {"paper": paper.TABLE2}
    for model in paper.TABLE1.index:
        sources[model] = parameters(runs.first(**SYNTHETIC, model=model)).reindex(
            paper.TABLE2.index
        )
    frame = pd.concat(sources, names=["source", "parameter"]).dropna().reset_index()
    frame = frame[["source", "parameter", "truth", "mean", "q2.5", "q97.5"]]
    frame["covered"] = frame["truth"].between(frame["q2.5"], frame["q97.5"])
    cells = frame.assign(
        cell=[
            f"{r['mean']:.4f} ({r['q2.5']:.4f} to {r['q97.5']:.4f}){'' if r['covered'] else ' ✗'}"
            for _, r in frame.iterrows()
        ]
    )
    wide = cells.pivot_table("cell", ["parameter", "truth"], "source", aggfunc="first", sort=False)
    return frame, page(
        "Table 2: recovering the parameters",
        "The table gives posterior means and 95% intervals from the runs of Table 1. A ✗ marks an "
        "interval that misses the truth. The data come from the dense model, so what a mesh cannot "
        "resolve goes into τ².",
        wide.reset_index(),
        "## Over many seeds, at a smaller size",
        "The truth is fixed, not drawn from the prior. On so few days the prior of w, whose mean "
        "is 0.1, pulls its estimates up.",
        recovery_over_seeds(runs),
        footer=made_by("paper"),
    )


def table3(runs: Runs) -> tuple[pd.DataFrame, str]:
    rows = []
    for missing in (50, 60, 80):
        for method in [*METHODS[:5], LOW_RANK, *METHODS[5:], *(MENDED if missing == 50 else ())]:
            run = table3_run(runs, missing, method)
            theirs = paper.TABLE3.reindex(
                [("bktr" if method == LOW_RANK else method, missing)]
            ).iloc[0]
            row = {"missing": missing, "model": method + " (our extension)" * (method == "factor")}
            for key, name in {"mae": "MAE", "rmse": "rMSE", "crps": "CRPS"}.items():
                row |= {name: run.get(key), f"paper's {name}": theirs[key]}
            row |= {"95% coverage": run.get("coverage95"), "budget": run.get("budget")}
            for kind, name in {"imputed": "gaps", "interpolated": "new sites"}.items():
                row |= {
                    f"{name}: {x}": run.get(f"{kind}/{x.lower()}") for x in ("MAE", "rMSE", "CRPS")
                }
            rows.append(
                row
                | {
                    "R-hat": run.get("max_r_hat"),
                    "ESS": run.get("min_ess"),
                    "seconds": run.get("seconds"),
                    "processor_seconds": run.get("processor_seconds"),
                }
            )
    frame = pd.DataFrame(rows)
    split = frame.columns.get_loc("gaps: MAE")
    return frame, page(
        "Table 3: Montreal, the paper's split",
        "As in the paper, gaps and new sites are scored together. Predictions are medians. "
        "`day_of_year` is common practice and `factor` is this project's own model: neither is in "
        "the paper, and nor is the site effect. "
        "Every method's draws have [the same "
        "bound](../docs/benchmark.md#the-rules-of-the-ranking).",
        "BKTR and BayesNF run far below the paper's settings, which take days. BKTR has its "
        "authors' own kernels here. But the paper gave it the rank 15 and 2,000 iterations, and "
        "the `cpu` budget allows [the rank 5 and 100](../docs/benchmark.md#methods). It fills gaps "
        "well, but such short chains are erratic at new sites, and those errors decide its row. "
        "The rank 3 is less so in two of the three splits, and is shown too.",
        frame.iloc[:, :split],
        "## Gaps and new sites apart",
        "The factor model's R-hat is high because it [stops when its answers are stable]"
        "(../docs/models.md#when-a-fit-stops), before its variances have converged.",
        frame[["missing", "model", *frame.columns[split:].drop("seconds")]],
        "## Figures",
        figure("gaps", "Two models fill the gaps of the split in which 50% are missing."),
        figure("new-sites", "The same fits predict the four sites without counts."),
        figure("aadb-map", "Fitted to the counters and the short counts, they map the AADB."),
        footer=made_by("paper"),
    )


def table4(runs: Runs) -> tuple[pd.DataFrame, str]:
    theirs = paper.TABLE4
    ours = parameters(runs.first(**on_paper_split(50), model="dense")).reindex(theirs.index)
    frame = ours.drop(columns="truth").join(theirs.add_prefix("paper's ")).reset_index()
    inside = (
        theirs["mean"]
        .between(ours["q2.5"], ours["q97.5"])
        .astype(object)
        .where(ours["mean"].notna())
    )
    shown = {
        "mean": ours["mean"],
        "95% interval": ours.apply(interval, axis=1),
        "paper's mean": theirs["mean"],
        "paper's interval": theirs.apply(interval, axis=1),
        "paper's mean in our interval": inside,
    }
    return frame, page(
        "Table 4: the dense model's parameters on Montreal",
        "The fit is that of the paper's split with 50% gaps. κ is in kilometres, and continuous "
        "covariates are standardised.",
        pd.DataFrame(shown).reset_index(),
        footer=made_by("paper"),
    )
