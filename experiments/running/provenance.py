"""Which code, packages and machine made a run."""

import platform
import re
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from stdglm.version import __version__

# Those that can change a score.
_LIBRARIES = """
    arviz-stats holidays numba numpy pandas pyproj scikit-sparse scipy shapely xarray
    bayesnf chronos-forecasting flax jax lightgbm numpyro optax prophet pyBKTR pypots scikit-learn
    tensorflow-probability torch transformers
""".split()  # noqa: SIM905


def commit() -> str:
    """The checkout's commit, marked if the code differs from it; else the installed version."""
    root = Path(__file__).parents[2]

    def git(*words: str) -> str:
        return subprocess.check_output(["git", "-C", root, *words], text=True).strip()

    if (root / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            changed = git("status", "--porcelain", "stdglm", "baselines", "experiments", "conf")
            return git("rev-parse", "--short", "HEAD") + "+changes" * bool(changed)
    return f"v{__version__}"


def hardware(cores: int) -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError, IndexError):
        name = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return f"{name}, {cores} core{'s' * (cores > 1)}"


@cache
def arithmetic() -> str:
    """What decides how sums and logarithms round here, beside the libraries' versions."""
    from llvmlite.binding import get_host_cpu_name  # as numba knows it

    blas = {x.get("architecture") or "" for x in threadpool_info() if x["user_api"] == "blas"}
    parts = {
        "processor": get_host_cpu_name(),
        "blas": "+".join(sorted(blas)),
        "numpy": "+".join(np.show_config("dicts")["SIMD Extensions"].get("found", [])),
        "system": "-".join([platform.system(), *platform.libc_ver()]),
        "cholmod": "scikit-sparse" in libraries(),
    }
    return " ".join(f"{name}={value}" for name, value in parts.items())


@cache
def libraries() -> dict[str, str]:
    """The versions of the installed ones."""
    found = {}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name).partition("+")[0]
    return found


def versions() -> dict[str, str]:
    return {"stdglm": __version__, "python": platform.python_version(), **libraries()}
