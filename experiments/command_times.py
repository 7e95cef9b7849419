"""Time whole `stdglm` commands as a user runs them, into reports/commands.csv.

python -m experiments.command_times [CASE ...]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import cpu_count

from experiments.processes import resident_bytes
from experiments.provenance import commit, hardware
from stdglm.atomic import replacing
from stdglm.errors import require_choice

_FIT = "fit counts.csv --sites sites.csv --covariates covariates.csv --out out"
_MONTREAL = f"{_FIT} --site-covariates elevation,walkscore,population"
# The data set, or the rows of a made-up export, and the command.
CASES: dict[str, tuple[str | int, str]] = {
    "help": (0, "--help"),
    "small": ("synthetic-small", f"{_FIT} --model dense --chains 1 --warmup 0 --draws 4"),
    "montreal-dense": ("montreal", f"{_MONTREAL} --model dense"),
    "montreal-factor": ("montreal", _MONTREAL),
    "portland": ("portland", f"{_FIT} --model sparse"),
    "portland-hourly": ("portland-hourly", f"{_FIT} --model sparse --step hour"),
    "million-rows": (10**6, "check counts.csv"),
    "ten-million-rows": (10**7, "check counts.csv"),
}


def _stdglm(arguments: list[str]) -> list[str]:
    return [str(Path(sys.executable).with_name("stdglm")), *arguments]


def _write_export(path: Path, rows: int) -> None:
    """A year of quarter hours at as many sites as it takes."""
    stamps = pd.date_range("2023", "2024", freq="15min", inclusive="left").strftime(
        "%d.%m.%Y %H:%M"
    )
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("Standort;Datum;Anzahl\n")
        for site in range(-(-rows // len(stamps))):
            file.writelines(
                f"Z{site};{t};{y}\n" for t, y in zip(stamps, rng.poisson(20, len(stamps)))
            )


def timed(arguments: list[str], folder: Path) -> tuple[float, float, str]:
    """The seconds and the peak gigabytes of one `stdglm` command, and what it printed."""
    start, peak = time.perf_counter(), 0
    with (folder / "printed").open("w") as printed:
        process = subprocess.Popen(_stdglm(arguments), cwd=folder, stdout=printed)
        while process.poll() is None:
            peak = max(peak, resident_bytes(process.pid))
            time.sleep(min(0.01 + (time.perf_counter() - start) / 50, 0.25))
    seconds = time.perf_counter() - start
    if process.returncode:
        raise SystemExit(f"stdglm {' '.join(arguments)} failed with status {process.returncode}.")
    return round(seconds, 2), round(peak / 1e9, 2), (folder / "printed").read_text()


def measure(case: str) -> dict[str, object]:
    data, arguments = CASES[case]
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(data, str):
            subprocess.run(_stdglm(f"data export {data} --out .".split()), cwd=folder, check=True)
        else:
            _write_export(Path(folder, "counts.csv"), data)
        seconds, peak_gb, printed = timed(arguments.split(), Path(folder))
    verdicts = [line for line in printed.splitlines() if "largest R-hat" in line]
    row = {
        "case": case,
        "command": f"stdglm {arguments}",
        "seconds": seconds,
        "peak_gb": peak_gb,
    }
    return row | {
        "verdict": "".join(verdicts),
        "commit": commit(),
        "hardware": hardware(cpu_count()),
    }


def main(cases: list[str], path: Path = Path("reports/commands.csv")) -> None:
    for case in cases:
        require_choice("The case", case, list(CASES))
    for case in cases:
        row = measure(case)
        print(row, flush=True)
        known = [pd.read_csv(path, dtype={"commit": str})] if path.exists() else []
        rows = pd.concat([*known, pd.DataFrame([row])]).drop_duplicates("case", keep="last")
        with replacing(path) as (draft,):
            rows.sort_values("case").to_csv(draft, index=False, lineterminator="\n")


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
