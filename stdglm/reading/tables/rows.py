"""Which rows of a table hold data, and which are sums, notes or faults."""

import numpy as np
import pandas as pd

from stdglm.arrays import Bools, Floats
from stdglm.errors import InputError
from stdglm.phrases import listed
from stdglm.reading import words
from stdglm.reading.options import Notes, Reading
from stdglm.reading.tables.dates import look_like_dates
from stdglm.reading.tables.numbers import look_like_numbers
from stdglm.reading.tables.stamps import DAY
from stdglm.reading.tables.table import Table
from stdglm.reading.tables.times import Times, read_times, time_columns


def dated_rows(table: Table, options: Reading, notes: Notes) -> tuple[Table, list[int], Times]:
    """The rows that have a time. Sums and notes are left out, and anything else is a fault."""
    columns = time_columns(table, options, notes)
    if not columns:
        raise InputError(
            f"{table.name} has no column of dates among {table.shown_headers}. Name it with "
            "--time-column, or give the header's row with --header-row."
        )
    times = read_times(table, columns, options, notes)
    undated = np.isnan(times.minutes)
    if undated.any():
        rest, first = table.where(undated), columns[0]
        cells, places = rest.distinct(*range(len(table.headers)))
        labels = np.array([words.mentions(x, words.SUMMARY) for x in table.sheet.text.iloc[cells]])
        numbers = look_like_numbers(table.sheet, rest.codes)
        summary = labels[places][:, : max(columns) + 2].any(axis=1) | _is_unlabelled_sum(
            table, undated, first
        )
        fault = (
            numbers.any(axis=1) | look_like_dates(table.sheet, rest.codes[:, first])
        ) & ~summary
        rest.refuse(
            fault,
            first,
            "is not a date that fits the rest of the column. Correct it, or give --date-order.",
        )
        again = np.array(
            [words.key(x) == words.key(table.headers[first]) for x in rest.labels(first)]
        )
        later = (rest.rows > table.rows[~undated][:1].sum()) & (rest.codes[:, first] != 0)
        rest.refuse(
            again & later, first, "starts a second table with other headers. Save each alone."
        )
        rows = listed(rest.rows.tolist()).replace("'", "")
        notes.left_out.append(f"{table.name}: rows of sums or notes, without a date: {rows}.")
    dated = table.where(~undated)
    times = Times(times.minutes[~undated], times.offsets[~undated])
    _refuse_strays(dated, columns[0], times.minutes)
    implausible = np.abs(times.minutes / DAY / 365.25 + 1970 - 2050) > 150
    dated.refuse(implausible, columns[0], "is not between 1900 and 2200. Correct the year.")
    return dated, columns, times


def _is_unlabelled_sum(table: Table, undated: Bools, column: int) -> Bools:
    """Whether the last row is the sum of those above it, in some column of plain numbers."""
    result = np.zeros(undated.sum(), bool)
    if undated[-1] and table.codes[-1, column] == 0:
        digits = table.sheet.text.str.replace(r"\.0$|[., ]", "", regex=True)
        values = pd.to_numeric(digits, errors="coerce").fillna(0).to_numpy(float)
        sums = np.array([values[column[~undated]].sum() for column in table.codes.T])
        result[-1] = ((sums == values[table.codes[-1]]) & (sums > 0)).any()
    return result


def _refuse_strays(table: Table, column: int, minutes: Floats) -> None:
    days = np.sort(pd.unique(minutes // DAY))
    for cut in np.flatnonzero(np.diff(days) > 5 * 365):
        late = cut + 1 >= len(days) / 2
        if min(cut + 1, len(days) - cut - 1) <= 3 or days[cut + 1] - days[cut] > 25 * 365:
            stray = minutes // DAY > days[cut] if late else minutes // DAY <= days[cut]
            years = (days[cut + 1] - days[cut]) / 365.25
            table.refuse(
                stray,
                column,
                f"lies {years:.0f} years from the other dates. Correct the year, or remove "
                "the row.",
            )
