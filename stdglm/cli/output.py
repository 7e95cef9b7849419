"""What the commands share about their output."""

import sys
from collections.abc import Sequence
from pathlib import Path

from stdglm.errors import InputError

_MOST_PRINTED = 20


def refuse_overwriting(outputs: Sequence[Path | None], inputs: Sequence[Path | None]) -> None:
    for clash in {p.resolve() for p in outputs if p} & {p.resolve() for p in inputs if p}:
        raise InputError(f"{clash} is an input, and would be overwritten. Choose another --out.")


def remark(lines: list[str]) -> None:
    for line in lines[:_MOST_PRINTED]:
        print(f"Note: {line}", file=sys.stderr)
    if len(lines) > _MOST_PRINTED:
        print(f"Note: and {len(lines) - _MOST_PRINTED} more: see the report.", file=sys.stderr)
