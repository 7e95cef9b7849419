"""What `stdglm data` does."""

from pathlib import Path

from stdglm.atomic import replacing
from stdglm.datasets import downloads
from stdglm.datasets.named import DATASETS, load_dataset
from stdglm.errors import require_choice
from stdglm.panel.tidy import to_tables
from stdglm.spreadsheet import write_csv


def show() -> None:
    for name, dataset in DATASETS.items():
        absent = not downloads.is_fetched(name)
        print(f"{name:19} {dataset.description}{' [not fetched]' * absent}")


def fetch(name: str) -> None:
    require_choice("The data set", name, list(DATASETS))
    paths = downloads.fetch(name) if name in downloads.pins() else [f"{name} needs no download."]
    print(*paths, sep="\n")


def export(name: str, out: Path) -> None:
    panel = load_dataset(name)
    tables = {out / f"{part}.csv": table for part, table in to_tables(panel).items()}
    with replacing(*tables) as drafts:
        for draft, table in zip(drafts, tables.values()):
            write_csv(table, draft)
    print(f"Wrote {', '.join(map(str, tables))}.")
    if site_covariates := list(tables[out / "sites.csv"].columns[3:]):
        print(
            f"To use its site covariates, fit with --site-covariates {','.join(site_covariates)}."
        )
