"""One run: fit a method on each split of a task, and score it. Started by `processes`."""

import gc
import json
import os
import sys
import threading
import time
import traceback
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from baselines import Method, Unsupported
from experiments import data
from experiments.running import artifacts
from experiments.running.configured import GROUPS, call, module_of
from experiments.running.loaded_code import OUR_PACKAGES, loaded_code
from experiments.running.processes import FITTED, PARENT, Outcome, kill_descendants
from experiments.tasks.rules import run_split
from experiments.tasks.scores import metrics_by_kind
from stdglm.arrays import Floats
from stdglm.errors import InputError
from stdglm.mcmc.workers import wait_for_end
from stdglm.results.diagnostics import extremes, summarise


def evaluate(config: dict[str, Any], folder: Path, checkpoints: Path) -> Outcome:
    """Scores pool the cells of all splits, and `seconds` is their sum. R-hat and ESS are the worst
    of any split, and a method's own metrics are the mean."""
    (panel, simulation), seed = data.load(config["data"]), config["seed"]
    method_seed = config.get("method_seed", seed)  # `verify` varies it on the same split
    scored, summaries, reported, seconds = [], [], [], np.zeros(2)
    for number, split in enumerate(call(config["task"], panel, seed)):
        method: Method = call(config["model"])
        method.checkpoints = checkpoints / str(number)
        start = _clocks()
        rows = run_split(method, split, method_seed, data.is_raw(config["data"]))
        seconds += _clocks() - start
        reported.append(method.metrics())
        if rows is not None:
            scored.append(rows)
        if (posterior := method.posterior()) is not None:
            summaries.append(summarise(posterior))

    (folder.parent / FITTED).touch()
    outcome = Outcome(
        {"seconds": seconds[0], "processor_seconds": seconds[1], **pd.DataFrame(reported).mean()}
    )
    if scored:
        rows = pd.concat(scored, ignore_index=True)
        outcome.metrics |= metrics_by_kind(rows)
        artifacts.write_scores(rows, folder)
    if posterior is not None:
        r_hat, ess = extremes(pd.concat(summaries))
        for suffix in ("", "_with_settled"):  # users' scripts may read the second names
            outcome.metrics |= {f"min_ess{suffix}": ess.min(), f"max_r_hat{suffix}": r_hat.max()}
        outcome.parameters = artifacts.write_posterior(method, summaries[-1], simulation, folder)
        from experiments.running.states import write_states  # which imports every model

        outcome.metrics |= write_states(method, simulation, folder)
    return outcome


def _clocks() -> Floats:
    """The time on the clock, and the processor's time in this process and its finished children."""
    return np.array([time.perf_counter(), sum(os.times()[:4])])


def _end_with_parent() -> None:
    """It polls: on Windows, a thread that blocks on standard input can hang an import."""
    wait_for_end(int(os.environ.get(PARENT, os.getppid())))
    kill_descendants(os.getpid())
    os._exit(1)


def main(folder: Path, checkpoints: Path) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    sys.path.append(str(Path.cwd()))  # where a user's own method may lie
    (folder / "artifacts").mkdir()
    written = folder / "config.json"
    config = json.loads(written.read_text())
    try:
        outcome = evaluate(config, folder / "artifacts", checkpoints)
    except Unsupported as reason:
        outcome = Outcome(unsupported=str(reason))
    except InputError as error:
        outcome = Outcome(error=str(error), bad_input=True)
    except Exception:
        outcome = Outcome(error=traceback.format_exc())
    except KeyboardInterrupt:
        sys.exit(130)
    packages = [module_of(config[group]).partition(".")[0] for group in GROUPS]
    outcome.code = loaded_code([*OUR_PACKAGES, *packages], since=written.stat().st_mtime)
    (folder / "outcome.json").write_text(json.dumps(asdict(outcome), default=float))
    gc.freeze()  # so that the exit does not walk through every library
