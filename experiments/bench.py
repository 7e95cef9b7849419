"""`stdglm-bench`: the Hydra app. One job is one method on one task of one data set."""

import contextlib
import os
import shutil
import sys
import tempfile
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


@hydra.main(config_path="pkg://conf", config_name="config", version_base="1.3")
def run(config: DictConfig) -> None:
    # The store and the user's files lie where the command was given, whatever hydra.job.chdir says.
    with contextlib.chdir(get_original_cwd()):
        _run(config)


def _run(config: DictConfig) -> None:
    # Imported here, so that --help is quick.
    from experiments.running import processes
    from experiments.running.job import describe_job
    from experiments.running.ledger import renew
    from experiments.running.tracking import Store

    job = describe_job(config)
    if (
        config.ledger
        and not config.force
        and renew(Path(config.ledger), job.fingerprint, job.data_hash)
    ):
        print(f"{job.title}: skipped, as its row in {config.ledger} is current.")
        return
    store = Store()
    with processes.reserved_cores(config.cores) as cores:
        if not config.force and store.has_finished(job):
            print(f"{job.title}: skipped, as it has finished before. force=true runs it again.")
            return
        with store.running(job, cores) as run_id, tempfile.TemporaryDirectory() as folder:
            checkpoints = Path(".checkpoints", job.key).resolve()
            outcome = processes.run_worker(job.config, Path(folder), cores, checkpoints)
            store.record(run_id, outcome, Path(folder, "artifacts"))
            if outcome.error:
                print(f"{job.title}: failed.", flush=True)
                raise (InputError if outcome.bad_input else RunFailed)(outcome.error)
    shutil.rmtree(checkpoints, ignore_errors=True)
    store.log_gains(job)
    shown = ("mae", "rmse", "crps", "coverage95", "min_ess", "max_r_hat", "seconds")
    scores = ", ".join(f"{k} {outcome.metrics[k]:.4g}" for k in shown if k in outcome.metrics)
    print(f"{job.title}: {outcome.unsupported or scores}", flush=True)


def main() -> None:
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
    except KeyboardInterrupt:
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        sys.exit(130)
