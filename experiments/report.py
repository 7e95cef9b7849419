"""`stdglm-report`: merge the store's runs into reports/runs.csv, and rebuild the reports."""

import argparse
import sys
from pathlib import Path

from stdglm.atomic import replacing
from stdglm.errors import InputError

_SHOWN = [
    "data",
    "task",
    "model",
    "budget",
    "mae",
    "rmse",
    "crps",
    "coverage95",
    "max_r_hat",
    "seconds",
]


def write_reports(out: Path, only: str | None) -> None:
    # Imported here, so that --help is quick.
    from experiments.reporting import (
        cities,
        claims,
        extensions,
        factor,
        figures,
        leaderboard,
        questions,
        runs,
        site_scores,
        speed,
        stale,
        tables,
        tuning,
    )
    from stdglm.spreadsheet import write_csv

    store = runs.open_store()
    fresh = runs.from_store(store)
    if only is not None:
        fresh = fresh[fresh["model"].astype("str").str.replace(" .*", "", regex=True) == only]
    if fresh.empty and not (out / "runs.csv").exists():
        raise InputError(
            f"There are no runs in the store, and no {out / 'runs.csv'}. Run stdglm-bench first."
        )
    texts = {"runs.csv": runs.merged(out / "runs.csv", fresh)}
    known, frames = runs.Runs(stale.with_reasons("runs.csv", runs.read(texts["runs.csv"]))), {}

    def marked(text: str) -> str:
        return stale.marked(text, known.take_used(), "method")

    for table in (tables.table1, tables.table2, tables.table3, tables.table4):
        frames[f"{table.__name__}.csv"], text = table(known)
        texts[f"{table.__name__}.md"] = marked(text)
    for page in (
        claims.claims,
        questions.questions,
        tuning.tuning,
        factor.factor,
        extensions.extensions,
        speed.speed,
    ):
        texts[f"{page.__name__}.md"] = marked(page(known))
    texts["sites.csv"] = site_scores.merged_sites(out / "sites.csv", known, store)
    sites = site_scores.read_sites(texts["sites.csv"])
    texts["leaderboard.md"] = marked(leaderboard.leaderboard(known, sites))
    if (out / "cities.csv").exists():
        rows = stale.with_reasons("cities.csv", runs.read((out / "cities.csv").read_text()))
        texts["cities.md"] = stale.marked(cities.cities(rows), rows, "city")
    drawn = {
        f"figures/{name}.png": figure for name, figure in figures.draw_figures(known, sites, store)
    }

    names = [*texts, *frames, *drawn]
    with replacing(*(out / name for name in names)) as drafts:
        for name, draft in zip(names, drafts):
            if name in texts:
                draft.write_text(texts[name], encoding="utf-8")
            elif name in frames:
                write_csv(frames[name], draft)
            else:
                drawn[name].savefig(draft, dpi=90, metadata={"Software": None})
    print(f"Wrote {len(names)} files into {out}, from {len(known.table)} runs.")


def print_scores() -> None:
    from experiments.reporting import runs

    rows = runs.from_store(runs.open_store()).drop_duplicates(runs.IDENTITY, keep="last")
    rows = rows.reindex(columns=_SHOWN).sort_values(["data", "task", "crps"])
    print(
        rows.to_string(index=False, na_rep="", float_format=lambda x: f"{x:.4g}")
        if len(rows)
        else "No runs."
    )


def check(out: Path) -> None:
    from experiments.reporting.stale import stale_rows

    lines = stale_rows(out)
    print(*lines, f"Stale rows: {len(lines)}." if lines else "Every row is current.", sep="\n")
    sys.exit(1 if lines else 0)


def main() -> None:
    parser = argparse.ArgumentParser(prog="stdglm-report", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("reports"), help="the folder (reports)")
    parser.add_argument(
        "--only", metavar="MODEL", help="take only this model's runs from the store"
    )
    parser.add_argument(
        "--scores", action="store_true", help="print the store's scores, and write nothing"
    )
    parser.add_argument(
        "--check", action="store_true", help="list the stale rows, and exit with 1 if there are any"
    )
    arguments = parser.parse_args()
    try:
        if arguments.check:
            check(arguments.out)
        print_scores() if arguments.scores else write_reports(arguments.out, arguments.only)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
