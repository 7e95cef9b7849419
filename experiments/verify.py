"""Run rows of reports/runs.csv again, and say whether their scores hold.

A row that was made with this machine's arithmetic must repeat. Other rounding can send a chain or
a network along another path, just as another seed does. So any other row that does not repeat must
lie within the Monte Carlo error of its method, which is measured on the same data and split.
"""

import argparse
import json
import re
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import cpu_count

from experiments.data import load
from experiments.reporting.runs import name_in
from experiments.reporting.runs_file import read
from experiments.running.configured import Config
from experiments.running.ledger import configs_today, difference
from experiments.running.processes import Outcome, run_worker
from experiments.running.provenance import arithmetic, hardware, libraries
from stdglm.errors import InputError

Row = dict[Any, Any]
_SCORES = ["cells", "mae", "rmse", "crps", "coverage95", "width95", "mu/rmse", "max_r_hat"]
_SCORES += ["found", "halves_agree", "log_error_expand", "published"]  # of the studies
_TOLERANCE = 1e-3  # the file has five digits
# Seeds are added until each score is within _NEAR standard deviations. With the most runs, the
# distance follows Student's t with 9 degrees of freedom, and exceeds _FAR once in 5,000 scores.
_LEAST_RUNS, _MOST_RUNS, _NEAR, _FAR = 3, 10, 3, 6
_START = 5  # seconds for a run's imports and data


class Verdict(StrEnum):
    REPEATED = "repeated within 0.1%"
    WITHIN_ERROR = "within Monte Carlo error"
    STALE = "moved, and stale"
    FAILED = "FAILED"
    CANNOT_RUN = "cannot run here"
    ONLY_TIMED = "only timed"
    NO_TIME = "left for lack of time"


def run(config: Config, cores: int = 1) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        return run_worker(config, Path(folder), cores, Path(folder, "checkpoints"))


def scores_of(values: Row) -> pd.Series:
    """Rounded as in the file."""
    return pd.Series({name: float(f"{values.get(name, np.nan):.5g}") for name in _SCORES})


def cores_of(row: Row) -> int:
    """A run is repeated with as many threads as it had, since their number can change a sum."""
    found = re.search(r"(\d+) cores?$", str(row["hardware"]))
    return int(found[1]) if found else 1


def rounds_alike(row: Row) -> bool:
    if (row.get("arithmetic"), row["hardware"]) != (arithmetic(), hardware(cores_of(row))):
        return False
    return all(libraries().get(name, x) == x for name, x in json.loads(row["libraries"]).items())


def distances(then: pd.Series, runs: pd.DataFrame) -> pd.Series:
    """Of each score from the runs' mean, in standard deviations of one more run's distance."""
    both = pd.concat([then.to_frame().T, runs])
    both["max_r_hat"] = np.log((both["max_r_hat"] - 1).clip(lower=_TOLERANCE))  # it is skewed
    spread = both.iloc[1:].std() * np.sqrt(1 + 1 / len(runs))
    # A share moves by whole cells, so a few runs may show no spread at all.
    spread["coverage95"] = max(spread["coverage95"], 1 / then["cells"] / _NEAR)
    return ((both.iloc[0] - both.iloc[1:].mean()).abs() / spread).fillna(np.inf)


def against_other_seeds(
    then: pd.Series, now: pd.Series, moved: pd.Index, config: Config
) -> tuple[Verdict, str]:
    runs = [now]
    while len(runs) < _MOST_RUNS:
        outcome = run(config | {"method_seed": config["seed"] + len(runs)})
        if outcome.error:
            return Verdict.FAILED, f"With another seed: {outcome.error}"
        runs.append(scores_of(outcome.metrics))
        away = distances(then, pd.DataFrame(runs))[moved]
        if len(runs) >= _LEAST_RUNS and away.max() <= _NEAR:
            break
    worst = away.idxmax()
    values = [scores[worst] for scores in runs]
    return Verdict.WITHIN_ERROR if away.max() <= _FAR else Verdict.FAILED, (
        f"With {len(runs)} seeds of the method, {worst} runs from {min(values):.5g} to "
        f"{max(values):.5g}. The row's is {away.max():.1f} standard deviations from their mean, "
        "and no other score is further."
    )


def judge(row: Row, config: Config) -> tuple[Verdict, str]:
    outcome = run(config, cores_of(row))
    if outcome.error:
        return Verdict.CANNOT_RUN if outcome.bad_input else Verdict.FAILED, outcome.error
    then, now = scores_of(row), scores_of(outcome.metrics)
    same = pd.Series(np.isclose(now, then, _TOLERANCE, equal_nan=True), _SCORES)
    same["cells"] = now[["cells"]].equals(then[["cells"]])
    if same.all():
        return Verdict.REPEATED, ""
    moved = same.index[~same]
    moves = "; ".join(f"{x} moved from {then[x]:.5g} to {now[x]:.5g}" for x in moved) + "."
    if stale := difference(row, config):
        return Verdict.STALE, f"{moves} It is stale, as {stale}."
    if "cells" in moved and pd.notna(then["crps"]):  # a study's cells may depend on its fit
        return Verdict.FAILED, f"{moves} Rounding cannot change which cells are scored."
    if rounds_alike(row):
        return Verdict.FAILED, f"{moves} It was made with this machine's arithmetic."
    verdict, evidence = against_other_seeds(then, now, moved, config)
    return verdict, f"{moves} {evidence}"


def lacks_data(config: Config) -> bool:
    try:
        load(config["data"])
    except InputError:
        return True
    return False


def main(
    minutes: float, path: Path = Path("reports/runs.csv"), seed: int | None = None, only: str = ""
) -> int:
    seed = int(np.random.default_rng().integers(10**6)) if seed is None else seed
    rows, end = read(path.read_text("utf-8")), time.monotonic() + 60 * minutes
    rows = rows[[set(only.split()) <= set(command.split()) for command in rows["command"]]]
    print(f"A sample of {len(rows)} rows, with seed {seed}. Here {arithmetic()}.", flush=True)
    rows = rows.sample(frac=1, random_state=seed)
    # Every method has its turn before any has a second.
    turns = rows.groupby(rows["model"].map(name_in)).cumcount()
    rows = rows.iloc[np.argsort(turns, kind="stable")]
    absent_data = set()

    def verify(row: Row, config: Config | None) -> Verdict:
        if scores_of(row).isna().all() and pd.isna(row["unsupported"]):
            return Verdict.ONLY_TIMED
        if row["data"] in absent_data:
            return Verdict.CANNOT_RUN
        runs = 1 if rounds_alike(row) else _LEAST_RUNS
        seconds = runs * (_START + np.nan_to_num(row.get("processor_seconds", 0)))
        if seconds > (end - time.monotonic()) / 2 and not only:
            return Verdict.NO_TIME
        verdict, why = judge(row, config) if config else (Verdict.CANNOT_RUN, "It has no config.")
        if verdict == Verdict.CANNOT_RUN and config and lacks_data(config):
            absent_data.add(row["data"])
        print(f"{row['command']}: {verdict}. {why}".strip(), flush=True)
        return verdict

    with ThreadPoolExecutor(cpu_count()) as pool:
        counts = Counter(pool.map(verify, rows.to_dict("records"), configs_today(rows)))
    print(*(f"{counts[verdict]:5} {verdict}" for verdict in Verdict if counts[verdict]), sep="\n")
    checked = counts[Verdict.REPEATED] + counts[Verdict.WITHIN_ERROR] + counts[Verdict.STALE]
    if not checked + counts[Verdict.FAILED]:
        print("No row was run again, so nothing is verified.")
    return int(not checked or counts[Verdict.FAILED] > 0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=float, nargs="?", default=10, help="how long to go on (10)")
    parser.add_argument("--seed", type=int, help="of the sample; by default a new one")
    parser.add_argument(
        "--only", default="", help="run every row whose command has these words, however long"
    )
    sys.exit(main(**vars(parser.parse_args())))
