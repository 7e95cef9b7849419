"""One run: fit a method on each split of a task, and score it. Started by `processes`."""

import json
import os
import sys
import threading
import time
import traceback
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

from baselines import Method, Unsupported
from experiments import artifacts, data
from experiments.configured import call
from experiments.processes import FITTED, Outcome
from experiments.scores import metrics_by_kind, score_split
from stdglm.errors import InputError
from stdglm.results.diagnostics import summarise


def evaluate(config: dict[str, Any], folder: Path) -> Outcome:
    """Scores pool the cells of all splits. Diagnostics are the worst, and times are summed."""
    (panel, simulation), seed = data.load(config["data"]), config["seed"]
    scored, summaries, seconds = [], [], 0.0
    for split in call(config["task"], panel, seed):
        method: Method = call(config["model"])
        train, start = data.estimable(split.train), time.perf_counter()
        method.fit(train, seed)
        draws = method.predict(split.scored) if split.scored.any() else None
        seconds += time.perf_counter() - start
        if draws is not None:
            scored.append(score_split(split, draws))
        if (posterior := method.posterior()) is not None:
            summaries.append(summarise(posterior))

    (folder.parent / FITTED).touch()
    outcome = Outcome({"seconds": seconds, **method.metrics()})
    if scored:
        rows = pd.concat(scored, ignore_index=True)
        outcome.metrics |= metrics_by_kind(rows)
        artifacts.write_scores(rows, folder)
    if posterior is not None:
        every = pd.concat(summaries)
        outcome.metrics["min_ess"] = every[["ess_bulk", "ess_tail"]].fillna(0).min(axis=None)
        outcome.metrics["max_r_hat"] = every["r_hat"].max()
        # Older names of the same two figures, which users' scripts may read.
        outcome.metrics["min_ess_with_settled"] = outcome.metrics["min_ess"]
        outcome.metrics["max_r_hat_with_settled"] = outcome.metrics["max_r_hat"]
        outcome.parameters = artifacts.write_posterior(method, summaries[-1], simulation, folder)
    outcome.metrics |= artifacts.write_states(method, simulation, folder)
    return outcome


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    for child in psutil.Process().children(recursive=True):
        child.kill()
    os._exit(1)


def main(folder: Path) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    sys.path.append(str(Path.cwd()))  # where a user's own method may lie
    (folder / "artifacts").mkdir()
    try:
        outcome = evaluate(json.loads((folder / "config.json").read_text()), folder / "artifacts")
    except Unsupported as reason:
        outcome = Outcome(unsupported=str(reason))
    except InputError as error:
        outcome = Outcome(error=str(error), bad_input=True)
    except Exception:
        outcome = Outcome(error=traceback.format_exc())
    except KeyboardInterrupt:
        sys.exit(130)
    (folder / "outcome.json").write_text(json.dumps(asdict(outcome), default=float))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
