"""`stdglm-bench`: the Hydra app. One job is one method on one task of one data set."""

import contextlib
import gc
import os
import shutil
import signal
import sys
from pathlib import Path

import hydra
from hydra.errors import HydraException
from hydra.utils import get_original_cwd
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException
from submitit.core.utils import UncompletedJobError

from stdglm.errors import InputError


class RunFailed(Exception):
    """Hydra holds a job's exception back until every other job of the sweep has run."""


class Terminated(KeyboardInterrupt):
    """SIGTERM unwinds a sweep as Ctrl-C does."""


@hydra.main(config_path="pkg://conf", config_name="config", version_base="1.3")
def run(config: DictConfig) -> None:
    # The store and the user's files lie where the command was given, whatever hydra.job.chdir says.
    with contextlib.chdir(get_original_cwd()):
        _run(config)


def _run(config: DictConfig) -> None:
    gc.set_threshold(50_000)  # collections would take a quarter of the time of the imports
    # Imported here, so that --help is quick.
    from experiments.running import processes
    from experiments.running.cores import reserved_cores
    from experiments.running.job import describe_job
    from experiments.running.tracking import Store

    job = describe_job(config)
    if config.ledger and not config.force and job.is_current_in(Path(config.ledger)):
        print(f"{job.title}: skipped, as its row in {config.ledger} is current.")
        return
    store = Store()
    with store.claim(job.key), reserved_cores(config.cores) as cores:
        store.close_abandoned()
        if not config.force and store.has_finished(job):
            print(f"{job.title}: skipped, as it has finished before. force=true runs it again.")
            return
        with store.running(job, cores) as (run_id, folder):
            checkpoints = Path(".checkpoints", job.key).resolve()
            outcome = processes.run_worker(job.config, folder, cores, checkpoints)
            store.record(run_id, job, outcome, folder / "artifacts")
            if outcome.error:
                print(f"{job.title}: failed.", flush=True)
                raise (InputError if outcome.bad_input else RunFailed)(outcome.error)
        shutil.rmtree(checkpoints, ignore_errors=True)
    store.log_gains(job)
    shown = ("mae", "rmse", "crps", "coverage95", "min_ess", "max_r_hat", "seconds")
    scores = ", ".join(f"{k} {outcome.metrics[k]:.4g}" for k in shown if k in outcome.metrics)
    print(f"{job.title}: {outcome.unsupported or scores}", flush=True)


def _terminate(number: int, frame: object) -> None:
    raise Terminated


def _close_stopped_runs() -> None:
    """A launcher's processes may be killed before they can close their runs."""
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, signal.SIG_IGN)
    from experiments.running.processes import kill_descendants
    from experiments.running.tracking import open_store

    kill_descendants(os.getpid())
    with contextlib.suppress(InputError):
        if store := open_store():
            store.close_abandoned()


def main() -> None:
    signal.signal(signal.SIGTERM, _terminate)
    os.environ["HYDRA_FULL_ERROR"] = "1"  # or Hydra prints a traceback itself
    try:
        run()
    except (InputError, HydraException, OmegaConfBaseException, RunFailed) as error:
        print(f"Error: {str(error).split('Config search path')[0].strip()}", file=sys.stderr)
        sys.exit(1 if isinstance(error, RunFailed) else 2)
    except UncompletedJobError as error:
        print(
            f"Error: submitit could not finish a job: {str(error).strip().splitlines()[0]}\nIf it "
            "ran out of time, raise hydra.launcher.timeout_min. The same command goes on from "
            "the finished runs and the checkpoints.",
            file=sys.stderr,
        )
        sys.exit(1)
    except KeyboardInterrupt as stop:
        _close_stopped_runs()
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        sys.exit(143 if isinstance(stop, Terminated) else 130)
    gc.freeze()  # so that the exit does not walk through every library
