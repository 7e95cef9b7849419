"""Rerun a random sample of the current rows of reports/runs.csv, and compare their scores.

python -m experiments.verify [MINUTES]
"""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from hydra import compose, initialize_config_module
from joblib import cpu_count

from experiments.reporting.runs import read
from experiments.running.ledger import resolved, why_stale
from experiments.running.processes import run_worker

_SCORES = ("cells", "mae", "rmse", "crps", "coverage95", "width95", "max_r_hat")
_TOLERANCE = 1e-3  # the file has five digits, and processors differ in their rounding


def differences(row: dict[str, Any]) -> list[str]:
    with initialize_config_module("conf", version_base="1.3"):
        config = resolved(compose("config", json.loads(row["overrides"])))
    with tempfile.TemporaryDirectory() as folder:
        outcome = run_worker(config, Path(folder), cpu_count(), Path(folder, "checkpoints"))
    if outcome.error:
        return [outcome.error]
    again = {name: outcome.metrics.get(name, np.nan) for name in _SCORES if name in row}
    return [
        f"{name} is {value:.5g}, not {row[name]:.5g}"
        for name, value in again.items()
        if not np.isclose(value, row[name], _TOLERANCE, equal_nan=True)
    ]


def main(minutes: float, path: Path = Path("reports/runs.csv")) -> int:
    rows, end = read(path.read_text("utf-8")), time.monotonic() + 60 * minutes
    current = rows[[not why for why in why_stale(rows)]]
    print(f"{len(current)} of {len(rows)} rows are current. Only those can be verified.")
    faults = []
    for row in current.sample(frac=1, random_state=0).to_dict("records"):
        if time.monotonic() + row["seconds"] < end:
            faults.append(differences(row))
            print(f"{row['command']}: {'; '.join(faults[-1]) or 'the same'}", flush=True)
    print(f"{len(faults)} were run again, and {sum(map(bool, faults))} of them differ.")
    return int(not faults or any(faults))


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 10))
