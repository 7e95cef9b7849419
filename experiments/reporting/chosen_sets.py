"""The pooled ranking over data sets of the user's choice."""

from pathlib import Path

import pandas as pd

from experiments.reporting import runs, runs_file
from experiments.reporting.markdown import page, table
from experiments.reporting.pooled import ranking_table, ratios
from experiments.reporting.site_scores import sites_of, with_labels
from experiments.reporting.splits import caption, not_ranked, on_shared_splits, with_splits
from experiments.reporting.stale import marked, with_reasons
from experiments.reporting.titles import title
from experiments.running.tracking import open_store
from stdglm.errors import InputError
from stdglm.phrases import listed

_TUNING_SEED = 5


def ranking(out: Path, sets: list[str], task: str, reference: str) -> str:
    """From the store and from the folder's runs."""
    store = open_store()
    known = runs.Runs(
        runs_file.read(runs_file.merged(out / "runs.csv", runs_file.from_store(store)))
    )
    # A name alone stands for its default options, or else for every run under that name.
    rows = known.at_every_budget
    variants = rows[rows["data_name"].isin(sets) & (rows["task_name"] == runs.name_in(task))]
    for column, wanted in {"data": sets, "task": [task]}.items():
        labels = set(rows[column])
        loose = [name for name in wanted if name not in labels]
        rows = rows[rows[column].isin(wanted) | rows[f"{column}_name"].isin(loose)]
    rows = with_splits(rows)
    scores = with_labels(sites_of(rows, out / "sites.csv", store), rows)
    # The published tuning runs have no scores by site, and nobody looks for them here.
    rows = rows[rows.index.isin(scores["row"]) | (rows["seed"] != _TUNING_SEED)]
    compared = set(scores.loc[scores["name"] == reference, "data"])
    if lacking := [x for x in sets if x not in compared | set(map(runs.name_in, compared))]:
        raise InputError(
            f"There is no run of {reference} with task={task} on {listed(lacking)}. Run it, or "
            "name another with --task or --reference."
        )
    blocks: list[str | pd.DataFrame] = []
    for label, own in scores.groupby("task"):
        blocks += [] if label == task else [f"## {label}"]
        for part in on_shared_splits(own, reference):
            ranked = ranking_table(ratios(part, over=reference))
            budgets = ranked["Method"].map(part.groupby("name")["budget"].first())
            ranked = ranked.assign(Name=ranked["Method"].map(title), Budget=budgets)
            blocks += [caption(part), table(ranked)]
    if others := sorted(set(variants["task"]) - set(rows["task"])):
        blocks.append(f"Other settings have rankings of their own: --task {listed(others)}.")
    text = page(
        f"{task} on {', '.join(sorted(compared))}",
        f"Each cell gives a method's CRPS over that of {reference}, its 95% interval, and the "
        "coverage of the method's own 95% intervals. Compare methods within a table, not across.",
        *blocks,
        *(x if isinstance(x, str) else table(x) for x in not_ranked(rows, scores, reference)),
        footer="A city's sites share their weather. So the intervals of forecasts come from whole "
        "origins in `origins`, and from whole splits in `rotating`, where they need two seeds. "
        "In other tasks they resample the sites, and are too narrow.",
    )
    return marked(text, with_reasons("runs.csv", rows[rows.index.isin(scores["row"])]), "method")
