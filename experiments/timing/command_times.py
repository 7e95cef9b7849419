"""Time whole `stdglm` commands as a user runs them, into reports/commands.csv.

python -m experiments.timing.command_times [CASE ...]
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from experiments.running.processes import resident_bytes
from experiments.running.rows import is_current, record
from experiments.timing import made_up
from stdglm.datasets.downloads import checked
from stdglm.errors import require_choice
from stdglm.intake.take import take_in
from stdglm.panel.tidy import to_tables
from stdglm.spreadsheet import write_csv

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
    "interpolate": (
        0,
        "interpolate sites.csv --aadb-column aadb --site-covariates kind,street,strava --out out",
    ),
    "streets-50000": (50_000, "interpolate sites.csv --streets streets.geojson --out out"),
    "streets-500000": (500_000, "interpolate sites.csv --streets streets.geojson --out out"),
    "expand-5000": (5000, "expand short.csv --fit fit --sites short-sites.csv --out out"),
    "hours": (0, "fit hours --out out"),
    "hours-as-days": (0, "fit counts.csv --sites sites.csv --out out"),
    "million-rows": (10**6, "check counts.csv"),
    "ten-million-rows": (10**7, "check counts.csv"),
}


def _stdglm(arguments: list[str]) -> list[str]:
    return [str(Path(sys.executable).with_name("stdglm")), *arguments]


def _write_daily_totals(folder: Path) -> list[str]:
    """Of Baden-Württemberg in 2024. Returns the hourly files that they come from."""
    files = [str(path) for path in checked("baden_wuerttemberg") if path.match("2024*")]
    tables = to_tables(take_in(files, None, keep_outages=True).panel)
    for name in ("counts", "sites"):
        write_csv(tables[name], folder / f"{name}.csv")
    return files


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
        words = arguments.split()
        if case == "interpolate":
            made_up.write_candidates(Path(folder, "sites.csv"))
        elif case.startswith("streets"):
            made_up.write_streets(Path(folder), int(data))
        elif case.startswith("expand"):
            made_up.write_short_counts(Path(folder), int(data))
        elif case.startswith("hours"):
            files = _write_daily_totals(Path(folder))
            words = [x for word in words for x in (files if word == "hours" else [word])]
        elif isinstance(data, str):
            subprocess.run(_stdglm(f"data export {data} --out .".split()), cwd=folder, check=True)
        else:
            made_up.write_export(Path(folder, "counts.csv"), data)
        seconds, peak_gb, printed = timed(words, Path(folder))
    verdicts = [line for line in printed.splitlines() if "largest R-hat" in line]
    return {
        "command": f"stdglm {arguments}",
        "seconds": seconds,
        "peak_gb": peak_gb,
        "verdict": "".join(verdicts),
    }


def main(cases: list[str], path: Path = Path("reports/commands.csv")) -> None:
    for case in cases:
        require_choice("The case", case, list(CASES))
    for case in cases:
        if not is_current(path, {"case": case}):
            record(path, {"case": case}, measure(case))


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
