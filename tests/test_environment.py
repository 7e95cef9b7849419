"""What the library assumes about the machine and about other libraries."""

import ast
import importlib
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from types import SimpleNamespace

import numpy as np
import pytest
from omegaconf import OmegaConf
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from scipy import sparse

from stdglm.memory import cgroup_limits
from stdglm.spatial import cholesky
from stdglm.version import __version__
from tests.conftest import ROOT


@pytest.fixture
def installed(tmp_path):
    """A copy of the package, and a way to run Python on it."""
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "stdglm", tmp_path / "stdglm", ignore=ignored)

    def run(code, **variables):
        usual = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
        environment = usual | {"PYTHONPATH": str(tmp_path), **variables}
        words = [sys.executable, "-B", "-c", code]
        return subprocess.check_output(words, cwd=tmp_path, env=environment, text=True)

    return package, run


def test_compiled_code_follows_a_change_in_another_file(installed):
    package, run = installed
    inner = "from stdglm.compiled import inlined\n@inlined\ndef inner():\n    return {}\n"
    (package / "outer.py").write_text(
        "from stdglm.compiled import compiled\nfrom stdglm.inner import inner\n"
        "@compiled\ndef outer():\n    return inner()\n"
    )
    code = "from stdglm.outer import outer; print(outer(), len(outer.stats.cache_hits))"
    for value, printed in ((1, "1 0\n"), (1, "1 1\n"), (2, "2 0\n")):
        (package / "inner.py").write_text(inner.format(value))
        assert run(code) == printed


def test_it_runs_with_nowhere_to_write(installed):
    """Files stand where the caches would go, since permissions do not stop root."""
    package, run = installed
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    (package.parent / "counts.csv").write_text("site,time,count\nA,2024-01-01,5\n")
    code = (
        "from stdglm.gaussian.site_filter import accumulate, np\n"
        "print(accumulate(np.ones((2, 1)), np.ones(2))[-1])\n"
        "from stdglm.cli.main import app; app(['check', 'counts.csv'])"
    )
    printed = run(code, HOME=os.devnull)
    assert "[2.]" in printed
    assert "1 sites" in printed


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/", {"memory.max": "4000"}),
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/memory.max": "4000", "slurm/job_7/step_0/memory.max": "max"},
        ),
        ("5:memory:/slurm/job_7", {"memory/slurm/job_7/memory.limit_in_bytes": "4000"}),
        ("5:memory:/docker/abc", {"memory/memory.limit_in_bytes": "4000"}),
    ],
)
def test_the_memory_limit_of_a_container_or_a_batch_job(tmp_path, line, files):
    named = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (named | {"proc/self/cgroup": f"3:cpu:/other\n{line}"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert set(cgroup_limits(tmp_path)) == {4000}


def test_scikit_sparse_with_its_newer_interface_is_passed_over(monkeypatch):
    newer = SimpleNamespace(cholesky=lambda matrix: matrix, cho_factor=None)
    monkeypatch.setitem(sys.modules, "sksparse", SimpleNamespace(cholmod=newer))
    spec = importlib.util.spec_from_file_location("fresh", cholesky.__file__)
    spec.loader.exec_module(fresh := importlib.util.module_from_spec(spec))
    factor = fresh.factorise(sparse.diags_array([2.0, 4.0]).tocsc())
    assert factor.solve(np.ones(2)).tolist() == [0.5, 0.25]


def test_every_library_that_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    needed = [x for name in extras.keys() - {"quick"} for x in extras[name]]
    declared = {canonicalize_name(Requirement(x).name) for x in project["dependencies"] + needed}
    ours, imported = ("stdglm", "baselines", "experiments", "conf"), set()
    for path in (path for package in ours for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    providers = {"sksparse": ["scikit-sparse"], "pyBKTR": ["pyBKTR"]} | packages_distributions()
    for module in imported - set(ours) - sys.stdlib_module_names:
        assert declared & set(map(canonicalize_name, providers.get(module, [module]))), module


def test_the_citation_has_the_version_of_the_package():
    assert OmegaConf.load(ROOT / "CITATION.cff").version == __version__
