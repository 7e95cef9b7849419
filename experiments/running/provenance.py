"""Which code, packages and machine made a run."""

import platform
import re
import subprocess
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from joblib import cpu_count

from stdglm.version import __version__

_PACKAGES = (
    "numpy",
    "scipy",
    "numba",
    "pandas",
    "scikit-sparse",
    "lightgbm",
    "scikit-learn",
    "pyBKTR",
    "torch",
    "bayesnf",
    "jax",
)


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


def made_here(command: str) -> str:
    return f"Made by `{command}` with seed 0, at commit {commit()}, on {hardware(cpu_count())}."


def versions() -> dict[str, str]:
    found = {"stdglm": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found
