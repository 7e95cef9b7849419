"""The published results, which an installed package carries as its own data."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from experiments.reporting import runs_file
from stdglm.atomic import replacing

_PACKAGE = Path(__file__).parents[1]
# setup.py installs reports/ as experiments/published. A checkout has only the former.
_INSTALLED = _PACKAGE / "published"
FOLDER = _INSTALLED if (_INSTALLED / "runs.csv").exists() else _PACKAGE.parent / "reports"


def rows() -> pd.DataFrame:
    return runs_file.read((FOLDER / "runs.csv").read_text("utf-8"))


def add_to(out: Path) -> None:
    """Merge the published runs into a folder's own. Of two with the same labels the later stays."""
    if out.resolve() == FOLDER.resolve():
        return
    texts = {
        out / "runs.csv": runs_file.merged(out / "runs.csv", rows()),
        out / "sites.csv": _joined_sites(out / "sites.csv"),
    }
    for timings in ("cities.csv", "commands.csv"):
        if not (out / timings).exists():
            texts[out / timings] = (FOLDER / timings).read_text("utf-8")
    with replacing(*texts) as drafts:
        for draft, text in zip(drafts, texts.values()):
            draft.write_text(text, encoding="utf-8")


@contextmanager
def together_with(out: Path) -> Iterator[Path]:
    """A folder to read, with the runs of `out` and the published ones. `out` stays as it is."""
    if out.resolve() == FOLDER.resolve() or not (out / "runs.csv").exists():
        yield FOLDER
        return
    with tempfile.TemporaryDirectory() as scratch:
        for path in out.glob("*.csv"):
            shutil.copy(path, scratch)
        add_to(Path(scratch))
        yield Path(scratch)


def _joined_sites(path: Path) -> str:
    sites = pd.read_csv(FOLDER / "sites.csv", dtype=str, keep_default_na=False)
    if path.exists():
        own = pd.read_csv(path, dtype=str, keep_default_na=False)
        sites = pd.concat([sites, own[~own["run_id"].isin(sites["run_id"])]])
    return sites.to_csv(index=False, lineterminator="\n")
