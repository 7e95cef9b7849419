"""Reading a tidy table, so that every fault can be named by file, row and value."""

import csv
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from stdglm.errors import InputError

Source = str | os.PathLike[str] | pd.DataFrame

_MISSING = {"", "na", "nan", "n/a", "null"}
# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*(?!-\d+$)[=+\-@\t\r]")


def escape(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table whose text stays text in a spreadsheet."""
    text = frame.select_dtypes(exclude=["number", "datetime", "bool"]).columns
    safe = {name: frame[name].astype("category").map(lambda v: escape(str(v))) for name in text}
    frame.assign(**safe).rename(columns=escape).to_csv(path, index=False, lineterminator="\n")


@dataclass(frozen=True)
class Table:
    """Cells under their headers. The index holds the row numbers that a user sees."""

    name: str
    cells: pd.DataFrame

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.cells:
                raise InputError(
                    f"{self.name} has no column '{column}'. It needs {', '.join(columns)}, "
                    f"and has {', '.join(self.cells.columns)}."
                )

    def refuse(self, bad: pd.Series, column: str, cause: str) -> None:
        """Stop at the first row where `bad` holds."""
        if bad.any():
            row = bad.idxmax()
            site = f" (site {self.cells.at[row, 'site']})" if "site" in self.cells else ""
            value = "" if pd.isna(self.cells.at[row, column]) else self.cells.at[row, column]
            raise InputError(f"{self.name}, row {row}{site}: {column} '{value}' {cause}")

    def text(self, column: str) -> pd.Series:
        values = self.cells[column].astype("str").fillna("").str.strip()
        self.refuse(values == "", column, "is empty. Fill it in, or remove the row.")
        return values.map({value: unescape(value) for value in values.unique()})

    def numbers(self, column: str) -> pd.Series:
        cells = self.cells[column]
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        unread = cells[~np.isfinite(values)].dropna().astype("str").str.strip().str.lower()
        self.refuse(
            ~unread.isin(_MISSING), column, "is not a number. Correct it or leave it empty."
        )
        return values

    def times(self, column: str, step: str) -> pd.Series:
        values = self.cells[column]
        if not pd.api.types.is_datetime64_any_dtype(values):
            text = values.astype("str").fillna("").str.strip()
            plain = text.str.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")
            values = pd.to_datetime(text.where(plain), format="ISO8601", errors="coerce")
        self.refuse(values.isna(), column, "is not an ISO date. Write it like 2024-05-31.")
        values = values.dt.tz_localize(None).dt.as_unit("s")
        whole = values.dt.floor({"day": "D", "hour": "h"}[step])
        self.refuse(values != whole, column, f"is not a whole {step}. Give one row a {step}.")
        return values


def read_table(source: Source, role: str) -> Table:
    if isinstance(source, pd.DataFrame):
        name = source.attrs.get("source", f"the {role} table")
        cells = source.reset_index(drop=not any(source.index.names)).rename(columns=str)
        cells.index += 1
    else:
        name, cells = str(source), _read_csv(Path(source))
    if cells.empty:
        raise InputError(f"{name} is empty: it has no rows of {role}. Give a file with data.")
    if cells.columns.has_duplicates:
        repeated = cells.columns[cells.columns.duplicated()][0]
        raise InputError(f"{name} has two columns named '{repeated}'. Rename or remove one.")
    return Table(name, cells)


def _read_csv(path: Path) -> pd.DataFrame:
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = {number: row for number, row in enumerate(csv.reader(file), 1) if any(row)}
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path} is not a CSV file in UTF-8. Save it as one.") from error
    header = [unescape(name.strip()) for name in rows.pop(next(iter(rows), 0), [])]
    for number, row in rows.items():
        if len(row) != len(header):
            raise InputError(
                f"{path}, row {number}: {len(row)} cells under {len(header)} headers. "
                "Separate cells by commas, and quote any that holds one."
            )
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype="str")
