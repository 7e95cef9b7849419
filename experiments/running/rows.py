"""The rows of the timings and the studies. Each is made again once stale, or with FORCE=true."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock
from joblib import cpu_count

from experiments.running.ledger import difference, script_fingerprint
from experiments.running.provenance import commit, hardware
from stdglm.atomic import replacing, write_all

_STUDIES = Path("reports/studies.csv")
_TIMINGS = {"cities.csv": "cities", "commands.csv": "command_times"}


def fingerprint_of(file: str, row: Mapping[Any, Any]) -> dict[str, str]:
    if file in _TIMINGS:
        return script_fingerprint("stdglm.cli.main", f"experiments.timing.{_TIMINGS[file]}")
    return script_fingerprint(f"experiments.studies.{row['study'].replace('-', '_')}")


def is_current(path: Path, names: dict[str, str]) -> bool:
    same = [row for row in _read(path).to_dict("records") if names.items() <= row.items()]
    forced = os.environ.get("FORCE") == "true"
    return bool(same) and not forced and not difference(same[0], fingerprint_of(path.name, names))


def record(path: Path, names: dict[str, str], figures: Mapping[str, object]) -> None:
    print(names, figures, flush=True)
    origin = {"commit": commit(), "hardware": hardware(cpu_count())}
    row = {**names, **figures, **origin, **fingerprint_of(path.name, names)}
    with FileLock(f"{path}.lock"), replacing(path) as (draft,):
        rows = pd.concat([_read(path), pd.DataFrame([row])])
        rows = rows.drop_duplicates(list(names), keep="last").sort_values(list(names))
        rows.to_csv(draft, index=False, lineterminator="\n")


def run_study(name: str, make_page: Callable[[], str], own_files: bool = False) -> None:
    """Its page is reports/NAME.md. No fingerprint covers `own_files`, so with them it always
    runs."""
    if not own_files and is_current(_STUDIES, {"study": name}):
        print(f"reports/{name}.md is current.")
        return
    write_all({_STUDIES.with_name(f"{name}.md"): make_page()})
    record(_STUDIES, {"study": name}, {})


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str) if path.exists() else pd.DataFrame()
