"""How much memory this process may still use."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


def available_bytes() -> int:
    """The least of free memory, the limit of a container or a batch job, and `ulimit -v`."""
    limits = [psutil.virtual_memory().available, *cgroup_limits(Path("/"))]
    if hasattr(psutil, "RLIMIT_AS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def cgroup_limits(root: Path) -> Iterator[int]:
    """Of this process's control group and of each above it, in versions 1 and 2."""
    lines = ["0::/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        mount = root / "sys/fs/cgroup" / controllers
        name, own = "memory.limit_in_bytes" if controllers else "memory.max", PurePosixPath(group)
        for level in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such file, or "max"
                yield int((mount / level.relative_to("/") / name).read_text())
