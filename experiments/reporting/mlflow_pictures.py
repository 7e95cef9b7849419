"""The manual's pictures of MLflow's UI.

python -m experiments.reporting.mlflow_pictures [FOLDER]

It runs the sweep of docs/mlflow.md, unless FOLDER holds the store of that sweep.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import requests

from experiments.running.processes import kill_descendants

_PICTURES = Path("docs/pictures")
_COMMANDS = Path(sys.executable).parent
_STORE = "sqlite:///mlflow.db"
_ENVIRONMENT = os.environ | {
    "MLFLOW_TRACKING_URI": _STORE,
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # which would start several more processes
}
_EXPERIMENT = "synthetic_authors: paper_synthetic"
_COLUMNS = [f"params.`{name}`" for name in ("mesh_nodes", "missing", "budget")]
_COLUMNS += [f"metrics.`{name}`" for name in ("log_crps", "coverage95")]
_CHARTS = ("mu/rmse", "gain_per_iteration", "recovery/kappa/estimate")


@contextmanager
def _served(folder: Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = f"--backend-store-uri {_STORE} --host 127.0.0.1 --port {port} --workers 1"
    command = [str(_COMMANDS / "mlflow"), "ui", *options.split()]
    with subprocess.Popen(command, cwd=folder, env=_ENVIRONMENT) as server:
        try:
            while not _is_open(port):
                if server.poll() is not None:
                    raise RuntimeError("MLflow's server did not start.")
                time.sleep(1)
            yield f"http://127.0.0.1:{port}"
        finally:
            kill_descendants(server.pid)
            server.kill()


def _is_open(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _settings(experiment: str) -> dict[str, str]:
    """What the UI keeps in the browser, once a user has chosen these columns and charts."""
    charts = [
        {"uuid": name, "type": "BAR", "metricKey": name, "metricSectionId": "chosen"}
        for name in _CHARTS
    ]
    view = {
        "selectedColumns": _COLUMNS,
        "compareRunCharts": charts,
        "compareRunSections": [{"uuid": "chosen", "name": "Meshes", "display": True}],
        "isAccordionReordered": True,
    }
    page = f'MLflowLocalStorage-1.1-ExperimentPage-["{experiment}"]-ReactComponentState'
    return {page: json.dumps(view), "mlflow.assistant.fab.autoOpenedOnFirstLoad_v1": "true"}


def _photograph(page: Any, address: str) -> None:
    lookup = f"{address}/api/2.0/mlflow/experiments/get-by-name"
    found = requests.get(lookup, {"experiment_name": _EXPERIMENT}).json()
    experiment = found["experiment"]["experiment_id"]
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith(address), lambda route: route.abort())
    page.add_init_script(f"Object.assign(localStorage, {json.dumps(_settings(experiment))})")
    runs = f"{address}/#/experiments/{experiment}/runs?workflowType=machine_learning"
    runs += "&orderByKey=params.`mesh_nodes`&orderByAsc=true"
    shots = {"runs": ("TABLE", "text=★ dense", 580), "charts": ("CHART", ".barlayer .point", 690)}
    for name, (mode, drawn, height) in shots.items():
        page.set_viewport_size({"width": 1600, "height": height})
        page.goto(f"{runs}&compareRunsMode={mode}")
        page.locator(drawn).first.wait_for()
        page.wait_for_timeout(10_000)  # for the other columns and charts
        page.screenshot(path=_PICTURES / f"mlflow-{name}.png")


def main(folder: Path) -> None:
    from playwright.sync_api import sync_playwright

    def run(name: str, *arguments: str) -> None:
        subprocess.run([_COMMANDS / name, *arguments], cwd=folder, env=_ENVIRONMENT, check=True)

    if not (folder / "mlflow.db").exists():
        run("stdglm-bench", "-m", "hydra/launcher=joblib", "+experiment=meshes")
    run("stdglm-report", "--to-mlflow")
    with _served(folder) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        _photograph(browser.new_page(), address)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
