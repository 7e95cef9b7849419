"""The files of timings. A row is measured again once it is stale, or with FORCE=true."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from joblib import cpu_count

from experiments.running.ledger import difference, script_fingerprint
from experiments.running.provenance import commit, hardware
from stdglm.atomic import replacing


def is_current(path: Path, names: dict[str, str]) -> bool:
    same = [row for row in _read(path).to_dict("records") if names.items() <= row.items()]
    forced = os.environ.get("FORCE") == "true"
    return bool(same) and not forced and not difference(same[0], script_fingerprint())


def record(path: Path, names: dict[str, str], figures: Mapping[str, object]) -> None:
    print(names, figures, flush=True)
    origin = {"commit": commit(), "hardware": hardware(cpu_count()), **script_fingerprint()}
    rows = pd.concat([_read(path), pd.DataFrame([{**names, **figures, **origin}])])
    rows = rows.drop_duplicates(list(names), keep="last").sort_values(list(names))
    with replacing(path) as (draft,):
        rows.to_csv(draft, index=False, lineterminator="\n")


def _read(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=str) if path.exists() else pd.DataFrame()
