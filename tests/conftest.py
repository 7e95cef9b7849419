import gc
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import stdglm
from stdglm.datasets.simulate import simulate

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared" / "data"
if (SHARED / "sparseDGLM").is_dir():
    os.environ.setdefault(
        "STDGLM_DATA", os.pathsep.join(str(SHARED / x) for x in ("sparseDGLM", "cities", "streets"))
    )
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ.pop("MLFLOW_TRACKING_URI", None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """With jax, torch and MLflow imported, each full collection of garbage is slow."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def count_files():
    folder = Path(os.environ.get("STDGLM_COUNT_FILES", SHARED / "count-files"))
    if not folder.is_dir():
        pytest.skip("the publishers' files are absent; set STDGLM_COUNT_FILES")
    return folder


@pytest.fixture(scope="session")
def montreal():
    try:
        return stdglm.load_dataset("montreal")
    except stdglm.InputError:
        pytest.skip("the authors' data is absent; run `stdglm data fetch montreal`")


@pytest.fixture(scope="session")
def small():
    """Twelve sites and forty days, with a gap at the first site."""
    panel = simulate(12, 40, sigma2=0.01).panel
    gap = np.zeros_like(panel.observed)
    gap[10:20, 0] = True
    return panel.without(gap)


@pytest.fixture(scope="session")
def quick():
    """Options for a fit that is only looked at, and not judged."""
    return {"chains": 2, "warmup": 30, "draws": 40, "workers": 1, "progress": False}


@pytest.fixture
def write(tmp_path):
    def write(text, name="counts.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def command():
    """Runs an installed command, as a user would."""

    def command(name, *arguments, cwd, status=0, wait=True):
        words = [str(Path(sys.executable).parent / name), *map(str, arguments)]
        if not wait:
            return subprocess.Popen(words, cwd=cwd, stderr=subprocess.PIPE, text=True)
        done = subprocess.run(words, cwd=cwd, capture_output=True, text=True)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return command
