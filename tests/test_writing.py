"""Files that other programs hold open, or read in their own way."""

import csv
import errno
import io
import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import stdglm
from stdglm.atomic import write_all
from stdglm.cli.main import app
from stdglm.spreadsheet import csv_text, escape, unescape

TEXTS = st.text("a2;\t\r\n'\" =+-@,", max_size=8)


@pytest.fixture
def hold_open(monkeypatch):
    """As Excel does on Windows: the file can be neither replaced nor removed."""

    def hold_open(name, error=None):
        def guarded(act):
            def run(*paths, **options):
                if Path(paths[-1]) == name:
                    raise error or PermissionError(errno.EACCES, "denied", str(paths[0]))
                return act(*paths, **options)

            return run

        for method in ("replace", "unlink"):
            monkeypatch.setattr(Path, method, guarded(getattr(Path, method)))

    return hold_open


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize("held", ["a", "c", "stale"])
@pytest.mark.parametrize("links", [True, False])
def test_if_one_file_cannot_be_replaced_none_is(tmp_path, hold_open, monkeypatch, held, links):
    write_all({tmp_path / name: "earlier" for name in ("a", "c", "stale")})
    before = contents(tmp_path)
    hold_open(tmp_path / held)
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", lambda *paths: Path(tmp_path).read_text())
    message = re.escape(f"Cannot write {tmp_path / held}: ") + ".*Nothing was replaced"
    with pytest.raises(stdglm.InputError, match=message):
        write_all({tmp_path / name: "later" for name in "abc"}, [tmp_path / "stale"])
    assert contents(tmp_path) == before


def test_an_interrupt_between_two_files_leaves_the_earlier_ones(tmp_path, hold_open):
    write_all({tmp_path / name: "earlier" for name in "ab"})
    hold_open(tmp_path / "b", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_all({tmp_path / name: "later" for name in "ab"})
    assert contents(tmp_path) == {"a": b"earlier", "b": b"earlier"}


@pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
def test_a_fit_whose_table_is_held_open_is_kept_beside_the_earlier(tmp_path, hold_open):
    CliRunner().invoke(app, ["data", "export", "synthetic-small", "--out", str(tmp_path)])
    out = tmp_path / "out"
    write_all({out / name: "earlier" for name in ("aadb.csv", "summary.csv", "fit.nc")})
    before = contents(out)
    hold_open(out / "summary.csv")
    quick = "--chains 2 --warmup 20 --draws 30 --workers 1 --no-backtest"
    words = ["fit", str(tmp_path / "counts.csv"), "--out", str(out), *quick.split()]
    message = str(CliRunner().invoke(app, words).exception)
    assert contents(out) == before
    (kept,) = out.glob("new-results-*")
    assert "summary.csv" in message
    assert str(kept) in message
    assert len(stdglm.load(kept).aadb()) == len(pd.read_csv(kept / "aadb.csv"))


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("name", ["a;=2+2", "a\t@b", "a,b;+2", 'a;"=2', "a\n=2", "=1;-a"])
def test_no_cell_is_a_formula_whatever_separates(name, separator):
    text = csv_text(pd.DataFrame({"site": [name], name: [name]}))
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
    assert not [cell for cell in cells if re.match('[" ]*[-=+@]', cell)]


@given(TEXTS)
def test_escaped_text_reads_back_unchanged(text):
    assert unescape(escape(text)) == text


def test_the_reader_restores_a_name_with_a_semicolon(write):
    counts = pd.DataFrame({"site": "a;=2+2", "time": ["2024-05-01", "2024-05-02"], "count": [5, 6]})
    assert set(stdglm.read_counts(write(csv_text(counts)))["site"]) == {"a;=2+2"}
