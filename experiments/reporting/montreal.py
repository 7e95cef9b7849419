"""The paper's Tables 3 and 4, the ladder and the chains' convergence, on its split of Montreal."""

from collections.abc import Iterable

import pandas as pd

from experiments.reporting import paper
from experiments.reporting.markdown import Page, figure, interval, joined, made_in, number, page
from experiments.reporting.runs import Runs, chains_of, option, parameters
from experiments.reporting.titles import overrides, title

SHARES = [50, 60, 80]
MIXED = 1.1  # the most lenient of the usual limits for R-hat
_SPARSE = "sparse mesh_nodes=376"
_PLAIN_BAYESNF = "bayesnf interactions=False"
# Each row of Table 3: its run's label, and the paper's row that it stands beside.
METHODS = {
    "glm": ("glm", "glm"),
    "dense_printed": ("dense_printed", "dense"),
    "dense": ("dense", "dense"),
    "sparse_printed": ("sparse_printed", "sparse"),
    "sparse_authors_mesh": ("sparse_authors_mesh", "sparse"),
    "sparse": (_SPARSE, "sparse"),
    "bayesnf": (_PLAIN_BAYESNF, "bayesnf"),
    "bayesnf with interactions": ("bayesnf", "bayesnf"),
    "bayesnf_notebook": ("bayesnf_notebook", "bayesnf"),
    "bktr": ("bktr_paper", "bktr"),
    "day_of_year": ("day_of_year", None),
    "factor (our extension)": ("factor", None),
}
_SEEDS = {("bktr", 50): [0, 1, 2], ("bayesnf_notebook", 60): [], ("bayesnf_notebook", 80): []}
FIVE = ["glm", "dense_printed", "sparse_printed", "bayesnf", "bktr"]  # that stand for the paper's
_NAMES = {"glm": "the GLM", "bayesnf": "BayesNF", "bktr": "BKTR"}
_NAMES |= {"dense_printed": "dense", "sparse_printed": "sparse"}
_RUNGS = {
    "dense_printed": "Dense: the printed coefficients, and the authors' μ₀",
    "dense_first_day": "Dense: the coefficients are learnt",
    "dense": "Dense: μ₀ is learnt too",
    "dense site_effect=True": "Dense: a site effect is added",
    "sparse_printed": "Sparse: the printed coefficients, and the authors' μ₀ and mesh",
    "sparse_mean_start": "Sparse: the coefficients are learnt",
    "sparse_authors_mesh": "Sparse: μ₀ is learnt too",
    _SPARSE: "Sparse: the mesh is ours",
    f"{_SPARSE} site_effect=True": "Sparse: a site effect is added",
}
_BESIDE = {
    "dense_printed_learnt_start": "Dense: the printed coefficients, with μ₀ learnt",
    "sparse_printed_learnt_start": "Sparse: the printed coefficients, with μ₀ learnt",
    "sparse_first_day": "Sparse: learnt coefficients, with the μ₀ of the authors' dense code",
}
SAMPLERS = {"Algorithm 1": "dense_first_day sampler=paper", "our sampler": "dense_first_day"}
_SITE_COEFFICIENTS = ["beta[elevation]", "beta[walkscore]", "beta[population]"]
_BY_KIND = {
    f"{kind}/{key}": f"{heading}: {paper.SCORES[key]}"
    for kind, heading in {"imputed": "gaps", "interpolated": "new sites"}.items()
    for key in ("mae", "rmse", "crps")
}


def on_paper_split(missing: int) -> dict[str, str]:
    return {"data": "montreal", "task": f"paper missing={missing}"}


def rows_of(runs: Runs, labels: Iterable[str], shares: Iterable[int] = (50,)) -> pd.DataFrame:
    tasks = [on_paper_split(missing)["task"] for missing in shares]
    return runs.where(data="montreal", task=tasks, model=list(labels))


def estimates(runs: Runs, label: str) -> pd.DataFrame:
    """Table 4's parameters, at 50% gaps."""
    return parameters(runs.first(**on_paper_split(50), model=label)).reindex(paper.TABLE4.index)


def _scores(run: pd.Series, printed: str | None, missing: int) -> dict[str, object]:
    """The columns of table3.csv that follow the model's name."""
    theirs = paper.TABLE3.reindex([(printed, missing)]).iloc[0]
    row: dict[str, object] = {}
    for key in ("mae", "rmse", "crps"):
        row |= {paper.SCORES[key]: run.get(key), f"paper's {paper.SCORES[key]}": theirs[key]}
    names = {"coverage95": "95% coverage", "budget": "budget", **_BY_KIND}
    names |= {"max_r_hat": "R-hat", "min_ess": "ESS", "seconds": "seconds"}
    names |= {"processor_seconds": "processor_seconds"}
    names |= {"interpolated/coverage95": "new sites: 95% coverage"}
    names |= {"imputed/coverage95": "gaps: 95% coverage"}
    return row | {name: run.get(key, float("nan")) for key, name in names.items()}


def table3_scores(runs: Runs) -> pd.DataFrame:
    rows = []
    for missing in SHARES:
        for name, (label, printed) in METHODS.items():
            for seed in _SEEDS.get((name, missing), [0]):
                run = runs.first(**on_paper_split(missing), model=label, seed=seed)
                row = {"missing": missing, "model": f"{name}, seed {seed}" if seed else name}
                rows.append(row | _scores(run, printed, missing))
    return pd.DataFrame(rows)


def _label(row: str) -> str:
    name, _, seed = row.partition(", seed ")
    return METHODS[name][0] + (f" seed={seed}" if seed else "")


def table3(runs: Runs) -> Page:
    runs = runs.only(rows_of(runs, (label for label, _ in METHODS.values()), SHARES))
    frame = table3_scores(runs)
    labelled = frame.assign(model=frame["model"].map(_label))
    ran, absent = labelled.dropna(subset="MAE"), labelled[frame["MAE"].isna()]
    not_run = [
        f"{title(name)} at {joined(part['missing'])}%"
        for name, part in absent.groupby("model", sort=False)
    ]

    def shown(*columns: str) -> pd.DataFrame:
        return ran[["missing", "model", *columns]]

    text = page(
        "Table 3: Montreal, the paper's split",
        "The paper's caption speaks of gaps and new sites together. We set its figures beside the "
        "four new sites alone. **That reading is our inference**, since we have not found the "
        f"script that made the table. {_why_new_sites(frame)} The authors' BayesNF notebook, too, "
        "predicts only those four sites.",
        "The rows with printed coefficients **take three site coefficients from the paper's "
        "Table 4**, and fix μ₀ as the authors' code does. The other rows learn both, and [the "
        "ladder](ladder.md) goes from the one to the other. The 376 nodes are our mesh, and the "
        "other sparse rows have the authors'. Day-of-year factoring is common practice and the "
        "factor model is our own: neither is in the paper. Predictions are medians, and all draws "
        "have [the same "
        "bound](../docs/benchmark.md#the-rules-of-the-ranking).",
        *([f"Not run: {'; '.join(not_run)}."] if not_run else []),
        "## New sites, beside the printed figures",
        shown(
            *(f"{x}{y}" for y in ("MAE", "rMSE", "CRPS") for x in ("new sites: ", "paper's ")),
            "new sites: 95% coverage",
        ),
        "The paper prints BayesNF's MAE at 50% again as its rMSE, which seems a misprint.",
        "## Gaps",
        f"Of the paper's five methods, {best_of_five(frame, 'gaps: CRPS')}. BayesNF counts with "
        "the best of its configs that ran at each share.",
        shown("gaps: MAE", "gaps: rMSE", "gaps: CRPS", "gaps: 95% coverage"),
        "## Both together, and the cost",
        "The factor model's R-hat is high because it [stops when its answers are stable]"
        "(../docs/models.md#when-a-fit-stops), before its variances have converged.",
        shown("MAE", "rMSE", "CRPS", "95% coverage", "R-hat", "ESS", "processor_seconds", "budget"),
        "## The peers' budgets",
        "BKTR has the paper's rank of 15 and 2,000 iterations. Its "
        "components may cancel one another at the counted sites alone, so its seeds can differ "
        "widely at new ones.",
        "BayesNF runs below the paper's budget, which would take days on a processor, so its rows "
        "are not the best that it can do. It fits log counts, as the paper says, or "
        "raw counts, as the authors' notebook does. The paper's appendix lists interactions, and "
        "that notebook has none, so each has a config.",
        _bayesnf_budgets(rows_of(runs, [_PLAIN_BAYESNF, "bayesnf", "bayesnf_notebook"], SHARES)),
        "## Figures",
        figure("montreal", "These are the held-out sites, and the patterns in the counts."),
        figure("new-sites", "With 50% gaps, three models predict the four sites without counts."),
        figure("gaps", "The same fits fill the gaps."),
        figure("aadb-map", "Fitted to the counters and the short counts, two models map the AADB."),
        footer=made_in("table3", runs.table),
    )
    return Page(text, runs.table, frame)


def _why_new_sites(frame: pd.DataFrame) -> str:
    glm = frame[frame["model"] == "glm"]
    printed = glm[["paper's MAE", "paper's rMSE"]].to_numpy()
    new, both = (
        (100 * (glm[[f"{kind}MAE", f"{kind}rMSE"]] / printed - 1).abs()).stack()
        for kind in ("new sites: ", "")
    )
    return (
        "The GLM has nothing to tune, and its MAE and rMSE at the new sites are within "
        f"{number(new.max(), 2)}% of the printed ones. Over both kinds of cell they are "
        f"{number(both.min(), 2)} to {number(both.max(), 2)}% away."
    )


def among_five(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """A column of Table 3, by share and method. It is NaN unless all five have run.

    BayesNF counts with the best of its configs, since the paper does not settle which it used.
    """
    scores = frame.pivot(index="missing", columns="model", values=column)
    scores = scores.assign(bayesnf=scores.filter(like="bayesnf").min(axis=1))[FIVE]
    return scores.where(scores.notna().all(axis=1))


def best_of_five(frame: pd.DataFrame, column: str) -> str:
    best = among_five(frame, column).dropna().idxmin(axis=1)
    parts = [
        f"{_NAMES[str(x)]} at {joined(shares.index)}%"
        for x, shares in best.groupby(best, sort=False)
    ]
    return (
        f"the lowest CRPS is that of {joined(parts)}"
        if parts
        else "not all five methods have been run"
    )


def _bayesnf_budgets(rows: pd.DataFrame) -> pd.DataFrame:
    found = rows.reindex(columns=["model", "epochs"])
    found["missing"] = option(rows, "task.missing")
    found["interactions"] = option(rows, "model.interactions") == "True"
    for key in ("width", "members"):
        found[key] = option(rows, f"model.{key}").astype(float)
    found = pd.concat([found, pd.DataFrame([paper.BAYESNF])], ignore_index=True)
    passes, sizes = found["epochs"] * found["members"], ["width", "members", "epochs"]
    shown = found[["model", "missing", "interactions"]].join(found[sizes].round().astype("Int64"))
    return shown.assign(**{"Members × epochs, % of the paper's": 100 * passes / passes.iloc[-1]})


def table4(runs: Runs) -> Page:
    runs, theirs = runs.only(rows_of(runs, ["dense", "dense_first_day"])), paper.TABLE4
    learnt, fixed = (estimates(runs, x)[theirs.columns] for x in ("dense", "dense_first_day"))
    shown = {"paper's mean": theirs["mean"], "paper's interval": theirs.apply(interval, axis=1)}
    for start, ours in {"μ₀ learnt": learnt, "the authors' μ₀": fixed}.items():
        inside = theirs["mean"].between(ours["q2.5"], ours["q97.5"]) | ours["mean"].isna()
        shown[f"Mean, {start}"] = ours["mean"]
        shown[f"Interval, {start}"] = ours.apply(interval, axis=1) + inside.map(
            {True: "", False: " ✗"}
        )
    text = page(
        "Table 4: the dense model's parameters on Montreal",
        "The fits are those of the paper's split with 50% gaps. κ is in kilometres, and continuous "
        "covariates are standardised. A ✗ marks a 95% interval that misses the paper's mean.",
        "The authors' code fixes μ₀ at each site's log(1 + count) of the first day, which the "
        "paper does not say. μ₀ then holds each site's level, and leaves little for elevation, "
        "walk score and population to explain. So the table has a fit of each kind.",
        pd.DataFrame(shown).reset_index(),
        footer=made_in("table4", runs.table),
    )
    frame = learnt.join([theirs.add_prefix("paper's "), fixed.add_prefix("first day: ")])
    return Page(text, runs.table, frame.reset_index())


def ladder(runs: Runs) -> Page:
    runs, rows = runs.only(rows_of(runs, _RUNGS | _BESIDE)), []
    for label, rung in (_RUNGS | _BESIDE).items():
        run = runs.first(**on_paper_split(50), model=label)
        row = {"rung": rung, "model": label} | _scores(run, rung.partition(":")[0].lower(), 50)
        rows.append(row | estimates(runs, label)["mean"][_SITE_COEFFICIENTS].to_dict())
    frame = pd.DataFrame(rows)
    scores = [f"new sites: {x}" for x in ("MAE", "rMSE", "CRPS", "95% coverage")]
    shown = frame[["rung", *scores, "gaps: MAE", *_SITE_COEFFICIENTS, "R-hat"]]
    shown.insert(1, "config", frame["model"].map(overrides))
    first = frame[frame["model"].isin(FIVE)].set_index("model")
    ratios = {
        f"{x} over the paper's": first[f"new sites: {x}"] / first[f"paper's {x}"]
        for x in ("MAE", "rMSE", "CRPS")
    }
    text = page(
        "The ladder: from the printed scores to a converged fit",
        "Each rung changes one thing in the rung above it, on the paper's split with 50% gaps. "
        "**The first rung takes values from the paper:** it fixes the coefficients of elevation, "
        "walk score and population at the means of its Table 4. So it tests whether the printed "
        "scores follow from those values, and is no independent estimate. Nothing is tuned toward "
        "the scores. [The manual](../docs/paper-models.md) describes the options.",
        shown[: len(_RUNGS)],
        "The coefficients are posterior means, and a fixed one has none.",
        "## Beside the ladder",
        "These fits tell the effect of the coefficients from that of μ₀.",
        shown[len(_RUNGS) :],
        "## What still differs",
        "These are the first rungs' scores at the new sites, over the printed ones. "
        "[Table 3](table3.md) has the other shares.",
        pd.DataFrame(ratios).reset_index(),
        "The authors' code has other priors for σ² and τ², leaves out the last 14 days, works in "
        "degrees on its mesh, averages its chains draw by draw, and takes the CRPS from a normal "
        "approximation. We copy none of these, and have not measured what each contributes. Their "
        "μ₀ makes the site coefficients small and sure, but does not explain "
        "[their printed values](table4.md).",
        footer=made_in("ladder", runs.table),
    )
    return Page(text, runs.table, frame)


def convergence(runs: Runs) -> Page:
    runs = runs.only(rows_of(runs, SAMPLERS.values()))
    columns: dict[str, pd.Series] = {}
    for name, label in SAMPLERS.items():
        found = estimates(runs, label)
        headings = {"mean": "Mean", "r_hat": "R-hat", "ess_bulk": "Effective draws"}
        columns |= {f"{heading}, {name}": found[key] for key, heading in headings.items()}
    theirs, ours = (chains_of(rows_of(runs, [label])) for label in SAMPLERS.values())
    text = page(
        "Does the paper's sampler converge quickly?",
        "The paper reports that four chains of 20,000 iterations converge quickly and mix well on "
        "Montreal. Here its Algorithm 1 and our sampler draw from one posterior: the dense model "
        f"with the authors' μ₀, at 50% gaps. Its sampler has {theirs}, and ours has {ours}.",
        f"**With the paper's sampler, {convergence_summary(runs)}.**",
        "This is our code of the algorithm, with our priors, and its chains start from widely "
        "scattered values. So it is no test of the authors' own code. The paper judged its traces "
        "by eye, and gives no R-hat.",
        pd.DataFrame(columns).reset_index(),
        figure("traces", "These are the chains after warm-up, with the printed means in black."),
        footer=made_in("convergence", runs.table),
    )
    return Page(text, runs.table)


def convergence_summary(runs: Runs) -> str:
    theirs, ours = (estimates(runs, label)["r_hat"] for label in SAMPLERS.values())
    if theirs.isna().all() or ours.isna().all():
        return "R-hat is not yet known for both samplers"
    mixed = (theirs < MIXED).groupby(theirs.index.str.startswith("beta")).sum()
    return (
        f"R-hat is below {MIXED} for {mixed[False]} of the 7 parameters of range and variance and "
        f"{mixed[True]} of the 9 coefficients, and with our sampler for "
        f"{(ours < MIXED).sum()} of the 16"
    )
