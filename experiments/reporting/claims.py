"""Each claim of the paper, with a stated test and the evidence, and the verdict that they give."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.reporting import montreal, paper, simulation
from experiments.reporting.markdown import Page, interval, joined, made_by, number, page
from experiments.reporting.montreal import MIXED, SAMPLERS, among_five, best_of_five, estimates
from experiments.reporting.runs import Runs

_NEAR = 1.1  # times the score that is to be matched
_KINDS = ["imputed", "interpolated", "forecast", "space-time"]
_VERBS = {
    "yes": "reproduces",
    "in part": "reproduces in {} checks",
    "no": "does not reproduce",
    "not run": "has not been tested",
}


class Claim(NamedTuple):
    claim: str
    test: str
    margins: Any  # one for each part of the test: above 0 if it passes, and NaN if not run
    evidence: str

    @property
    def passed(self) -> pd.Series:
        return pd.Series(self.margins, dtype=float).dropna() > 0

    @property
    def verdict(self) -> str:
        if self.passed.empty:
            return "not run"
        return "yes" if self.passed.all() else "in part" if self.passed.any() else "no"

    @property
    def tally(self) -> str:
        return f"{self.passed.sum()} of {len(self.passed)}"

    def __str__(self) -> str:
        return _VERBS[self.verdict].format(self.tally)


def _simulated(runs: Runs) -> dict[str, Claim]:
    gains, printed = simulation.gains(runs, "paper"), paper.TABLE1
    errors = simulation.by_row(runs, "mu/rmse")["mu/rmse"]
    ratios = errors[1:] / errors["dense"]
    crps = simulation.by_row(runs, *(f"{kind}/log_crps" for kind in _KINDS))
    predictions = crps.loc["sparse mesh_nodes=376"] / crps.loc["dense"]
    states = simulation.by_row(runs, "mu/coverage95", "theta/coverage95").loc["dense"]
    covered = simulation.recovered(runs, "dense")["covered"].astype(float).sum(min_count=1)
    return {
        "faster": Claim(
            "Sparse is faster than dense (Table 1)",
            "With the paper's sampler, each gain's interval lies above 1",
            gains["q2.5"] - 1,
            f"Gains with 551, 376 and 112 nodes: {joined(gains['gain'])}. "
            f"Paper: {joined(printed['gain'][1:])}.",
        ),
        "errors": Claim(
            "μ is estimated as well as in Table 1",
            "Each rMSE is at most 10% above the paper's",
            _NEAR * printed["rmse"] - errors,
            f"Dense, then the three meshes: {joined(errors)}. Paper: {joined(printed['rmse'])}.",
        ),
        "finer": Claim(
            "A finer mesh is more accurate, and costs more",
            "As nodes are removed, the rMSE of μ rises and so does the gain",
            [*np.diff(ratios), *np.diff(gains["gain"])],
            "See the two rows above.",
        ),
        "accurate": Claim(
            "Sparse estimates μ about as well as dense",
            "Each mesh's rMSE is at most 10% above dense's",
            _NEAR - ratios,
            f"Over dense's, with 551, 376 and 112 nodes: {joined(ratios)}.",
        ),
        "predicts": Claim(
            "Sparse predicts counts about as well as dense",
            "With 376 nodes, each CRPS of log counts is at most 10% above dense's",
            _NEAR - predictions,
            f"Over dense's in gaps, at new sites, in forecasts and in both: {joined(predictions)}.",
        ),
        "states": Claim(
            "The paths of μ and θ are recovered",
            "Dense's 95% intervals cover over 90% of each",
            states - 0.9,
            f"They cover {joined(states)}.",
        ),
        "recovered": Claim(
            "Most parameters are recovered (Table 2)",
            "At most one of dense's eight 95% intervals misses, as for an exact sampler in 94% of "
            "simulations",
            [covered - 6.5],
            f"Intervals that cover: {_count(covered)}. Paper: "
            f"{simulation.with_covered(paper.TABLE2)['covered'].sum()}.",
        ),
    }


def _count(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.0f}"


def _scores(table3: pd.DataFrame) -> dict[str, Claim]:
    found, rows = {}, table3.set_index(["model", "missing"]).sort_index()
    for model, name in {
        "glm": "The GLM",
        "dense_printed": "Dense, given the printed site coefficients,",
        "sparse_printed": "Sparse, given the printed site coefficients,",
        "dense": "Dense, with those coefficients and μ₀ learnt,",
        "sparse_authors_mesh": "Sparse, with those coefficients and μ₀ learnt,",
        "bayesnf": "BayesNF, on a smaller budget,",
        "bktr": "BKTR",
    }.items():
        own = rows.loc[model]
        printed = own.filter(like="paper's ").dropna(axis=1).rename(columns=lambda x: x.split()[1])
        ratios = own[[f"new sites: {x}" for x in printed]].to_numpy() / printed
        each = "; ".join(f"{score} {joined(values)}" for score, values in ratios.items())
        found[model] = Claim(
            f"{name} scores as in Table 3",
            "Each score at the new sites is at most 10% above the paper's",
            _NEAR - ratios.to_numpy().ravel(),
            f"Over the paper's, at 50, 60 and 80%: {each}.",
        )
    for kind, where in {"new sites": "at new sites", "gaps": "in gaps"}.items():
        crps = among_five(table3, f"{kind}: CRPS")
        found[kind] = Claim(
            f"Dense is the best of the five methods {where}",
            "Given the printed site coefficients, it has the lowest CRPS at each share",
            crps.drop(columns="dense_printed").min(axis=1) - crps["dense_printed"],
            f"Of the five, {best_of_five(table3, f'{kind}: CRPS')}.",
        )
    steps = np.diff(rows.loc["dense_printed", "new sites: MAE"])
    found["grows"] = Claim(
        "Errors grow with the share missing",
        "Given the printed site coefficients, dense's MAE at the new sites rises with each share",
        steps,
        f"Its steps: {joined(steps)}.",
    )
    return found


def _parameters(runs: Runs) -> dict[str, Claim]:
    printed, ours = paper.TABLE4["mean"], estimates(runs, "dense")
    inside = np.minimum(printed - ours["q2.5"], ours["q97.5"] - printed)[:7]
    fits = {"μ₀ learnt": ours, "The authors' μ₀": estimates(runs, "dense_first_day")}

    def signs(claim: str, *names: str) -> Claim:
        margins, evidence, rows = [], [], [f"beta[{name}]" for name in names]
        for title, fit in fits.items():
            ends = fit.loc[rows, ["q2.5", "q97.5"]]
            margins += list(ends.mul(np.sign(printed[rows]), axis=0).min(axis=1))
            evidence.append(f"{title}: {joined(ends.apply(interval, axis=1))}.")
        test = "Each 95% interval has the paper's sign, with either μ₀"
        return Claim(claim, test, margins, " ".join(evidence))

    return {
        "variances": Claim(
            "The range and the variances are those of Table 4",
            "Each printed mean is in our 95% interval",
            inside,
            f"{(inside > 0).sum()} of {inside.count()} are.",
        ),
        "weather": signs(
            "Warmth and visibility raise counts, and rain lowers them",
            *("temperature", "visibility", "precipitation"),
        ),
        "sites": signs("Walk score and population lower counts", "walkscore", "population"),
        "converges": Claim(
            "The paper's sampler converges quickly",
            f"After its 20,000 iterations on Montreal, each R-hat is below {MIXED}",
            MIXED - estimates(runs, SAMPLERS["Algorithm 1"])["r_hat"],
            f"{montreal.convergence_summary(runs)}.",
        ),
    }


def judged(runs: Runs) -> dict[str, Claim]:
    table3 = montreal.table3_scores(runs)
    return _simulated(runs) | _scores(table3) | _parameters(runs)


def verdict(runs: Runs, found: dict[str, Claim]) -> list[str]:
    """The items of a list. A claim in one reads as its outcome, such as "does not reproduce"."""
    table3, printed = montreal.table3_scores(runs), paper.TABLE3["mae"]
    mae = table3[table3["missing"] == 50].set_index("model")["new sites: MAE"].map(number)
    gains = simulation.gains(runs, "paper")["gain"]
    errors = simulation.by_row(runs, "mu/rmse")["mu/rmse"]

    def span(values: pd.Series) -> str:
        return f"{number(values.min(), 2)} to {number(values.max(), 2)}"

    return [
        f"- **Parameters.** The paper's fit of Montreal {found['variances']}: "
        f"{found['variances'].tally} printed values of the range and the variances lie in our "
        f"intervals. Its account of the weather {found['weather']}, and its recovery of simulated "
        f"parameters {found['recovered']}.",
        "- **New sites.** We infer that its Table 3 scores four sites without counts. Given its "
        f"three printed site coefficients, dense's accuracy there {found['dense_printed']}, with "
        f"an MAE of {mae['dense_printed']} for the printed {number(printed['dense', 50])} at 50% "
        f"gaps. Sparse's {found['sparse_printed']}, with {mae['sparse_printed']} for "
        f"{number(printed['sparse', 50])}, and dense's lead over the other methods "
        f"{found['new sites']}. If those coefficients and the initial level are instead learnt "
        f"from the counts, dense's accuracy {found['dense']}: its MAE is {mae['dense']}.",
        f"- **Gaps.** Dense's lead in the gaps {found['gaps']}: "
        f"{best_of_five(table3, 'gaps: CRPS')}.",
        f"- **The mesh.** The sparse model's speed {found['faster']}, at {span(gains)} times "
        f"dense's for the printed {span(paper.TABLE1['gain'])}. Its match with dense in predicted "
        f"counts {found['predicts']}. Its match in the intercept {found['accurate']}: the error is "
        f"{span(errors[1:] / errors['dense'])} times dense's.",
        "- **Convergence.** The quick convergence of the paper's sampler, in our code of it, "
        f"{found['converges']}. {montreal.convergence_summary(runs)}.",
    ]


def claims(runs: Runs, *pages: Page) -> Page:
    """From the runs behind these pages."""
    runs = runs.only(*(shown.rows for shown in pages))
    found, rows = judged(runs), []
    for claim in found.values():
        partly_run = claim.verdict != "not run" and pd.isna(np.asarray(claim.margins)).any()
        outcome = f"in part ({claim.tally})" if claim.verdict == "in part" else claim.verdict
        outcome += ", as far as run" if partly_run else ""
        rows.append((claim.claim, outcome, claim.test, claim.evidence))
    text = page(
        "Which of the paper's claims reproduce",
        "\n".join(verdict(runs, found)),
        pd.DataFrame(rows, columns=["claim", "reproduces", "test", "evidence"]),
        '"In part" means that some parts of a test pass, and others fail. The evidence is in '
        "Tables [1](table1.md), [2](table2.md), [3](table3.md) and [4](table4.md), [the "
        "ladder](ladder.md) and [the page on convergence](convergence.md). [The grid](grid.md) "
        "goes beyond the paper.",
        footer=made_by("paper"),
    )
    return Page(text, runs.table)
