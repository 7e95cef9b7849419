"""Every file of reports/ that the runs give."""

from pathlib import Path

import pandas as pd

from experiments.reporting import calibration, montreal, runs, runs_file, simulation, stale
from experiments.reporting.cities import cities
from experiments.reporting.claims import claims
from experiments.reporting.figures import draw_figures
from experiments.reporting.grid import grid
from experiments.reporting.leaderboard import leaderboard
from experiments.reporting.markdown import Page
from experiments.reporting.questions import questions
from experiments.reporting.site_scores import read_sites, sites_of, with_labels
from experiments.reporting.speed import speed
from experiments.reporting.splits import ranked_runs
from experiments.reporting.studies import STUDIES
from experiments.reporting.tuning import tuning
from experiments.running.tracking import Store, open_store
from stdglm.atomic import replacing
from stdglm.errors import InputError
from stdglm.spreadsheet import csv_text


def write_reports(out: Path, only: str | None) -> None:
    store = open_store()
    fresh = runs_file.from_store(store)
    if only is not None:
        fresh = fresh.loc[[runs.name_in(label) == only for label in fresh["model"]]]
    if fresh.empty and not (out / "runs.csv").exists():
        raise InputError(
            f"There are no runs in the store, and no {out / 'runs.csv'}. Run stdglm-bench first, "
            "or start from the published runs with --with-published."
        )
    merged = runs_file.merged(out / "runs.csv", fresh)
    known = runs.Runs(stale.with_reasons("runs.csv", runs_file.read(merged)))
    pages, scores = _from_runs(known, out, store)
    texts = {"runs.csv": merged} | pages | _from_other_rows(out)
    figures = {f"figures/{name}.png": x for name, x in draw_figures(known, scores, store)}
    figures |= calibration.rank_figures(known, texts["sites.csv"])
    names = [*texts, *figures]
    with replacing(*(out / name for name in names)) as drafts:
        for name, draft in zip(names, drafts):
            if name in texts:
                draft.write_text(texts[name], encoding="utf-8")
            else:
                figures[name].savefig(draft, dpi=90, metadata={"Software": None})
    print(f"Wrote {len(names)} files into {out}, from {len(known.table)} runs.")


def _from_runs(
    known: runs.Runs, out: Path, store: Store | None
) -> tuple[dict[str, str], pd.DataFrame]:
    """The files' texts, and the sites' scores in the ranked runs."""
    of_claims = (simulation.table1, montreal.table3, montreal.table4, montreal.convergence)
    pages = {x.__name__: x(known) for x in of_claims}
    pages["claims"] = claims(known, *pages.values())
    pages |= {x.__name__: x(known) for x in (montreal.ladder, grid, questions, tuning, speed)}
    ranked = ranked_runs(known)
    studied = {name: study.rows(known) for name, study in STUDIES.items()}
    calibrated = known.where(task="calibration", model=list(calibration.MODELS.values()))
    sites = sites_of(pd.concat([ranked, calibrated, *studied.values()]), out / "sites.csv", store)
    texts = {"sites.csv": sites.to_csv(index=False, lineterminator="\n", float_format="%.5g")}
    sites = read_sites(texts["sites.csv"])  # rounded, as the next report will find them
    for name, rows in studied.items():
        pages[name] = Page(STUDIES[name].text(rows, with_labels(sites, rows)), rows)
    ranks = with_labels(sites, calibrated)
    pages["calibration"] = Page(calibration.calibration_text(calibrated, ranks), calibrated)
    pages["table2"] = simulation.table2(known, pages["calibration"])
    shown = pd.concat([page.rows for page in pages.values()])
    scores = with_labels(sites, ranked)
    pages["leaderboard"] = leaderboard(ranked, scores, known.table.drop(shown.index))
    for name, page in pages.items():
        texts[f"{name}.md"] = stale.marked(page.text, page.rows, "method")
        if page.table is not None:
            texts[f"{name}.csv"] = csv_text(page.table)
    return texts, scores


def _from_other_rows(out: Path) -> dict[str, str]:
    if not (out / "cities.csv").exists():
        return {}
    rows = stale.rows_of(out / "cities.csv")
    return {"cities.md": stale.marked(cities(rows), rows, "city")}
