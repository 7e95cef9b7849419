"""Step 3: find the column or columns of time, and parse them into minutes on the local clock."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stdglm.arrays import Bools, Floats
from stdglm.errors import InputError
from stdglm.reading import words
from stdglm.reading.dates import Ambiguous, look_like_dates, parse_dates
from stdglm.reading.numbers import look_like_numbers, matching
from stdglm.reading.options import Notes, Reading, listed
from stdglm.reading.table import Table

DAY = 1440
_HALF = r"[ap]\.? ?m\.?"
_CLOCK = (
    rf"(?P<hour>\d\d?)(?:(?:[:h.](?P<minute>\d\d)|h)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?{_HALF}))"
    rf" ?(?P<half>{_HALF})?(?: ?uhr)?(?: ?(?P<zone>z|utc|gmt))?"
    r"(?: ?(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?(?: (?:utc|gmt))?"
)
_STAMP = rf"^(?P<date>.*?\d.*?\d.*?\d\.?)(?:(?:[t,_ ]| - )+(?:(?:klo?|at|um|à|r)\.? )?{_CLOCK})?$"
_CLOCK_SHAPE = (
    r"(1899-12-3\d |1900-01-0\d )?\d\d?(([:hH]\d\d|[hH]| ?[aApP]\.?[mM]).{0,14}|\.\d\d( ?-.*)?)"
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EXCEL_EPOCH = 25569


class Times(NamedTuple):
    minutes: Floats  # since 1970 on the local clock; NaN where a row has no time
    offsets: Floats  # minutes ahead of UTC; NaN where the file does not say


def time_columns(table: Table, options: Reading, notes: Notes) -> list[int]:
    """A date or a stamp, perhaps with a time of day; or year, month, day and perhaps more."""
    if options.time_columns:
        return [table.column(name) for name in options.time_columns]
    sample, headers = table.codes[:: max(len(table.codes) // 5000, 1)], table.headers
    if (rows := np.count_nonzero(sample, axis=1) > 1).any():  # a lone cell may be a footnote
        sample = sample[rows]
    filled = np.count_nonzero(sample, axis=0)

    def mostly(found: Bools) -> list[int]:
        return np.flatnonzero(found.sum(axis=0) >= np.maximum(filled / 2, 1)).tolist()

    def named(vocabulary: frozenset[str]) -> list[int]:
        return [j for j, h in enumerate(headers) if words.says(h, vocabulary) and filled[j]]

    clocks = [
        j
        for j in mostly(matching(table.sheet, sample, _CLOCK_SHAPE))
        if not words.mentions(headers[j], words.END)
    ]
    numeric = mostly(look_like_numbers(table.sheet, sample))
    clocks = [j for j in clocks if j not in numeric] + [
        j for j in named(words.HOUR) if j in numeric
    ]
    dated = [j for j in mostly(look_like_dates(table.sheet, sample)) if j not in clocks]
    coded = mostly(matching(table.sheet, sample, r"(\d{5}|\d{8}|\d{10}|\d{12,14})([.,]\d+)?"))
    dated = dated or [j for j in named(words.TIME | {"unix", "epoch", "utc"}) if j in coded]
    if not dated:
        parts = [
            [j for j in named(x) if len(x & words.MONTH) or j in numeric][:1]
            for x in (words.YEAR, words.MONTH, words.DAY)
        ]
        return (
            [j for part in (*parts, clocks[:1], named(words.MINUTE)[:1]) for j in part]
            if all(parts)
            else []
        )

    variety = {j: len(table.distinct(j)[0]) for j in dated}  # an installation date hardly varies
    starts = [j for j in dated if not words.mentions(headers[j], words.END)] or dated
    chosen, *rivals = (j for j in starts if variety[j] >= 0.9 * max(variety[j] for j in starts))
    for rival in rivals:
        if (table.codes[:, rival] != table.codes[:, chosen]).any():
            notes.understood.append(
                f"{table.name}: '{headers[rival]}' holds times too, and differs from "
                f"'{headers[chosen]}', which is used (--time-column)."
            )
    timed = matching(table.sheet, sample[:, chosen], r".*[ T](0?[1-9]|[12]\d):\d\d.*").mean() > 0.5
    clocks = [j for j in clocks if j != chosen and not timed][:1]
    return [chosen, *clocks, *(named(words.MINUTE)[:1] if set(clocks) & set(numeric) else ())]


def read_times(table: Table, columns: list[int], options: Reading, notes: Notes) -> Times:
    joined = (
        3
        if len(columns) > 2 and not look_like_dates(table.sheet, table.codes[:50, columns[0]]).any()
        else 1
    )
    codes = table.codes[:, columns[:joined]]
    if len(columns) > joined:  # a merged cell gives its date to the rows under it
        lone = (codes[:, 0] == 0) & (table.codes[:, columns[joined]] != 0)
        codes = codes[np.maximum.accumulate(np.where(lone, 0, np.arange(len(codes))))]
    places, distinct = (
        pd.MultiIndex.from_arrays(codes.T).factorize() if joined > 1 else pd.factorize(codes[:, 0])
    )
    cells = np.array(distinct.tolist()).reshape(len(distinct), joined)
    text = pd.Series(
        ["-".join(row) for row in table.sheet.text.to_numpy(object)[cells]], dtype=object
    )
    try:
        minutes, offsets, order = _stamps(text, options)
    except Ambiguous as doubt:
        table.refuse(np.isin(places, doubt.args[0]), columns[0], doubt.args[1])
    minutes, offsets = minutes[places], offsets[places]

    for column, unit in zip(columns[joined:], (60, 1)):
        cells, places = table.distinct(column)
        clock, zone = _times_of_day(table.sheet.text.iloc[cells], unit)
        clock, zone = clock[places[:, 0]], zone[places[:, 0]]
        table.refuse(
            np.isnan(clock) & ~np.isnan(minutes) & (table.codes[:, column] != 0),
            column,
            "is no time of day. Write it like 13:45.",
        )
        minutes = (minutes // DAY * DAY if unit == 60 else minutes) + clock
        offsets = np.where(np.isnan(zone), offsets, zone)
    names = listed([table.headers[j] or f"column {j + 1}" for j in columns])
    notes.understood.append(
        f"{table.name}: time from {names}" + (f", {_ORDERS[order]}." if order else ".")
    )
    return _localised(table, columns[0], Times(minutes, offsets), options, notes)


def _stamps(text: pd.Series, options: Reading) -> tuple[Floats, Floats, str]:
    text = text.str.lower().str.replace(r"\s+", " ", regex=True)
    text = text.str.replace(
        r"^((?:19|20)\d\d)(\d\d)(\d\d)t?(\d\d)(\d\d)?(\d\d)?(z?)$", _spelled_out, regex=True
    )
    parts = text.str.extract(_STAMP)
    places, dates = pd.factorize(parts["date"].fillna(""))
    try:
        days, order = parse_dates(list(dates), options)
    except Ambiguous as doubt:
        raise Ambiguous(np.flatnonzero(places == doubt.args[0]), doubt.args[1]) from None
    clock, offsets = _clock(parts)
    minutes = days[places] * DAY + np.where(parts["hour"].isna(), 0, clock)

    number = pd.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(float)
    serial, epoch = (
        (number > 2e4) & (number < 8e4),
        (number > 6e8) & (number < 4e12) & np.isnan(minutes),
    )
    # A sum row's number is no date, so these count only where they are the rule.
    if serial.mean() > 0.3:
        minutes = np.where(serial, np.round((number - _EXCEL_EPOCH) * DAY), minutes)
    if epoch.mean() > 0.3:
        minutes = np.where(epoch, np.round(number / np.where(number > 1e11, 6e4, 60)), minutes)
        offsets = np.where(epoch, 0, offsets)
    return minutes, offsets, order


def _spelled_out(found: "pd.Series") -> str:
    year, month, day, hour, minute, _, zone = found.groups()
    return f"{year}-{month}-{day} {hour}:{minute or '00'}{zone}"


def _clock(parts: pd.DataFrame) -> tuple[Floats, Floats]:
    """Minutes since midnight, and ahead of UTC."""
    hour, minute, second, hours, minutes = (
        parts[name].astype(float).to_numpy()
        for name in ("hour", "minute", "second", "hours", "minutes")
    )
    minute, second, half = (
        np.nan_to_num(minute),
        np.nan_to_num(second),
        parts["half"].fillna("").str[:1],
    )
    valid = (minute < 60) & np.where(half == "", hour * 60 + minute <= DAY, hour <= 12)
    hour = np.where(half == "", hour, hour % 12 + 12 * (half == "p"))
    offsets = np.where(parts["sign"] == "-", -1, 1) * (hours * 60 + np.nan_to_num(minutes))
    offsets = np.where(parts["zone"].notna(), np.nan_to_num(offsets), offsets)
    # A logger's 14:58 means 15:00, but 23:59:59 still belongs to its day.
    return np.where(valid, hour * 60 + minute + ((second >= 30) & (second < 59)), np.nan), offsets


def _times_of_day(text: pd.Series, unit: int) -> tuple[Floats, Floats]:
    text = (
        text.astype(object).str.lower().str.replace(r"^1899-12-3\d |^1900-01-0\d ", "", regex=True)
    )
    ranges = text.str.extract(r"^(\d\d?(?:[:h.]\d\d)?) ?[-–] ?(\d\d?(?:[:h.]\d\d)?)(?: uhr)?$")
    text = ranges[0].fillna(text)
    clock, offsets = _clock(text.str.extract(f"^{_CLOCK}$"))
    number = pd.to_numeric(text.where(text.str.fullmatch(r"\d\d?")), errors="coerce") * unit
    return np.where(np.isnan(clock), number.where(number <= DAY), clock), offsets


def _localised(table: Table, column: int, times: Times, options: Reading, notes: Notes) -> Times:
    minutes, offsets = times
    known = np.isfinite(offsets + minutes)
    if options.timezone and known.any():
        utc = minutes[known] - offsets[known]
        local = pd.to_datetime(utc.astype(np.int64) * 60, unit="s", utc=True).tz_convert(
            options.timezone
        )
        minutes[known] = local.tz_localize(None).as_unit("s").asi8 // 60
        offsets[known] = minutes[known] - utc
    elif known.any() and not offsets[known].any() and (clock := minutes[known] % DAY).any():
        if len(np.unique(clock)) <= 2:
            cause = "is in UTC, and may be midnight of another local day. Give the zone with --timezone."
            table.refuse(known & (minutes % DAY != 0), column, cause)
        notes.left_out.append(
            f"{table.name}: times are in UTC and name no local zone, so days run from midnight UTC. "
            "For local days give --timezone."
        )
    return Times(minutes, offsets)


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
        rows = listed(rest.rows.tolist()).replace("'", "")
        notes.left_out.append(f"{table.name}: rows of sums or notes, without a date: {rows}.")
    dated = table.where(~undated)
    times = Times(times.minutes[~undated], times.offsets[~undated])
    _refuse_strays(dated, columns[0], times.minutes)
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
                f"lies {years:.0f} years from the other dates. Correct the year, or remove the row.",
            )
