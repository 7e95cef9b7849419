"""CSV output whose text stays text in a spreadsheet, and reads back unchanged."""

import re
from pathlib import Path

import pandas as pd

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*(?!-\d+$)[=+\-@\t\r]")
# Where a semicolon or a tab separates, a cell can start within the text, and quotes do not help.
_INNER = r"""(?<=[;\t\r\n]){}(?='*[" ]*[=+\-@])"""
_UNMARKED, _MARKED = (re.compile(_INNER.format(mark)) for mark in ("", "'"))


def escape(text: str) -> str:
    text = _UNMARKED.sub("'", text)
    return f"'{text}" if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    text = _MARKED.sub("", text)
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    path.write_bytes(csv_text(frame).encode())


def csv_text(frame: pd.DataFrame) -> str:
    text = frame.select_dtypes(exclude=["number", "datetime", "bool"]).columns
    safe = {
        name: frame[name].astype("category").map(lambda v: escape(str(v)), na_action="ignore")
        for name in text
    }
    whole = (x for x in ("count", "observed") if x in frame and not (frame[x] % 1 > 0).any())
    counts = {name: frame[name].astype("Int64") for name in whole}
    frame = frame.assign(**safe, **counts).rename(columns=escape)
    return frame.to_csv(index=False, lineterminator="\n")
