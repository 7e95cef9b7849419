"""The code that a run uses, found by reading imports and without running any."""

import ast
import hashlib
import json
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

from stdglm.errors import InputError

_OWN_PACKAGES = ("stdglm", "baselines", "experiments")
_INSTALLED = {Path(sysconfig.get_path(x)) for x in ("stdlib", "purelib", "platlib")}


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:16]


def used_code(
    modules: Sequence[str], without: Sequence[str] = ()
) -> tuple[dict[str, str], set[str]]:
    """The hash of each module that these import, however indirectly, and the libraries' names.

    Comments and docstrings do not count, and neither do the packages in `without`. A user's own
    modules do, also where they are installed.
    """
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # where a user's own method may lie
    packages = {*_OWN_PACKAGES, *(module.partition(".")[0] for module in modules)}
    left_out = tuple(f"{name}." for name in without)
    hashes: dict[str, str] = {}
    libraries, waiting = set(), list(modules)
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in hashes or top in sys.stdlib_module_names or f"{name}.".startswith(left_out):
            continue
        source = _source(name if top in packages else top)
        if top not in packages and (source is None or _INSTALLED & set(source.parents)):
            libraries.add(top)
        elif (source := _source(name)) is None:
            if name in modules:
                raise InputError(f"There is no module {name}. Correct _target_ in the config.")
        elif source.name != "__init__.py" or top not in _OWN_PACKAGES or name in modules:
            hashes[name], imported = _parsed(name, source.name, source.read_bytes())
            waiting += imported
    return hashes, libraries


def _source(name: str) -> Path | None:
    top, *inner = name.split(".")
    spec = find_spec(top)
    for part in inner:
        folders = spec and spec.submodule_search_locations
        spec = PathFinder.find_spec(part, list(folders)) if folders else None
    return Path(spec.origin) if spec and spec.origin and spec.origin.endswith(".py") else None


@cache
def _parsed(name: str, file: str, text: bytes) -> tuple[str, list[str]]:
    tree = ast.parse(text)
    for node in ast.walk(tree):
        holders = ast.Module | ast.ClassDef | ast.FunctionDef
        if isinstance(node, holders) and ast.get_docstring(node) is not None:
            del node.body[0]
    package = name if file == "__init__.py" else name.rpartition(".")[0]
    return digest(_plain(tree)), list(_imported(tree, package))


def _plain(node: object) -> object:
    """The tree without its empty fields, which differ between versions of Python."""
    if isinstance(node, ast.AST):
        fields = {k: _plain(x) for k, x in ast.iter_fields(node) if x is not None and x != []}
        return [type(node).__name__, fields]
    return [_plain(x) for x in node] if isinstance(node, list) else repr(node)


def _imported(tree: ast.Module, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
