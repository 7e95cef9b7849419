"""`stdglm-report`: merge the store's runs into reports/runs.csv, and rebuild the reports."""

import argparse
import gc
import os
import shlex
import signal
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from stdglm.errors import InputError

_REPORTS = Path("reports")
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
_RECOVERY = ["mu/rmse", "mu/coverage95", "seconds_per_iteration", "max_r_hat"]


def print_scores() -> None:
    # Imported here, so that --help is quick.
    from experiments.reporting import runs_file
    from experiments.running.tracking import open_store

    rows = runs_file.from_store(open_store()).drop_duplicates(runs_file.IDENTITY, keep="last")
    scores = rows.reindex(columns=_SHOWN).sort_values(["data", "task", "crps"])
    style: dict[str, Any] = {"index": False, "na_rep": "", "float_format": "{:.4g}".format}
    print(scores.to_string(**style) if len(scores) else "No runs.")
    if "mu/rmse" in rows:
        simulated = rows.dropna(subset="mu/rmse").sort_values(["data", "task", "mu/rmse"])
        print("\nRecovery of the simulated intercept, and its cost:")
        print(simulated.reindex(columns=[*_SHOWN[:4], *_RECOVERY]).to_string(**style))


def to_mlflow() -> None:
    from experiments.reporting import published
    from experiments.reporting.to_mlflow import load
    from experiments.running.store_location import locate_store
    from experiments.running.tracking import Store

    os.environ["MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT"] = "true"  # of each run on a server
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        print(load(published.rows(), Store()))
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        sys.exit(130)
    uri, file = locate_store()
    if file:
        print(f"To see them: mlflow ui --backend-store-uri {shlex.quote(uri)}")


def print_ranking(out: Path | None, sets: list[str], task: str, reference: str) -> None:
    from experiments.reporting import published
    from experiments.reporting.chosen_sets import ranking

    with nullcontext(out) if out else published.together_with(_REPORTS) as folder:
        print(ranking(folder, sets, task, reference), end="")


def write(out: Path, only: str | None, with_published: bool) -> None:
    from experiments.reporting import published
    from experiments.reporting.pages import write_reports

    if with_published:
        published.add_to(out)
    write_reports(out, only)


def check(out: Path | None, cases: list[str] | None) -> None:
    from experiments.reporting import published
    from experiments.reporting.stale import stale_rows

    if out is None and not (_REPORTS / "runs.csv").exists():
        print(f"There is no {_REPORTS / 'runs.csv'} here, so the published rows are checked.")
        out = published.FOLDER
    faults = stale_rows(out or _REPORTS)
    print(*faults, f"Stale rows: {len(faults)}." if faults else "Every row is current.", sep="\n")
    sys.exit(int(bool(faults)) | (cases is not None and run_cases(cases)))


def run_cases(names: list[str], record: bool = False) -> int:
    from experiments.cases.check import check_cases

    faults = check_cases(names, record)
    print(*faults, f"Changed cases: {len(faults)}." if faults else "No case has changed.", sep="\n")
    return int(bool(faults))


def main() -> None:
    parser = argparse.ArgumentParser(prog="stdglm-report", description=__doc__)
    parser.add_argument("--out", type=Path, help="the folder (reports)")
    parser.add_argument(
        "--to-mlflow", action="store_true", help="load the published runs into your MLflow store"
    )
    parser.add_argument(
        "--with-published",
        action="store_true",
        help="add the published runs to the folder first, as a clone has them",
    )
    parser.add_argument(
        "--only", metavar="MODEL", help="take only this model's runs from the store"
    )
    parser.add_argument(
        "--scores", action="store_true", help="print the store's scores, and write nothing"
    )
    parser.add_argument(
        "--check", action="store_true", help="list the stale rows, and exit with 1 if there are any"
    )
    parser.add_argument(
        "--cases",
        nargs="*",
        metavar="CASE",
        help="run the regression cases, or those named (model=saits), and exit with 1 on a change",
    )
    parser.add_argument(
        "--record-cases",
        nargs="*",
        metavar="CASE",
        help="store the results of the cases whose version or config is new",
    )
    parser.add_argument(
        "--rank",
        metavar="A,B",
        help="print the pooled ranking over these data sets, and write nothing",
    )
    parser.add_argument("--task", default="rotating", help="the task of that ranking (rotating)")
    parser.add_argument(
        "--reference",
        default="local_factoring",
        help="the method that it divides by (local_factoring)",
    )
    arguments = parser.parse_args()
    gc.set_threshold(50_000)  # or collections take a quarter of the time
    try:
        if arguments.check:
            check(arguments.out, arguments.cases)
        elif arguments.cases is not None:
            sys.exit(run_cases(arguments.cases))
        elif arguments.record_cases is not None:
            sys.exit(run_cases(arguments.record_cases, record=True))
        elif arguments.rank:
            sets = arguments.rank.split(",")
            print_ranking(arguments.out, sets, arguments.task, arguments.reference)
        elif arguments.to_mlflow:
            to_mlflow()
        elif arguments.scores:
            print_scores()
        else:
            write(arguments.out or _REPORTS, arguments.only, arguments.with_published)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
