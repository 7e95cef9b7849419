"""Random tables, written in random spellings, read back to the same counts."""

import csv

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from hypothesis import given, settings
from hypothesis import strategies as st

from stdglm import read_counts
from stdglm.spreadsheet import escape, write_csv

NAMES = [
    "Berri 1",
    "Côte-Ste-Catherine",
    "Brücke, Nordseite",
    "100054073",
    "<script>",
    "=1+1",
    'Le "Pont"',
    "a;b",
]
HEADERS = [
    ("site", "time", "count"),
    ("STANDORT", "Datum", "Anzahl"),
    ("Nom du site", "Jour", "Comptage"),
    ("Estación", "Fecha", "Conteo"),
]
DATES = [
    "yyyy-MM-dd",
    "dd/MM/yyyy",
    "M/d/yyyy",
    "d.M.yy",
    "d MMMM yyyy",
    "EEE d MMM yyyy",
    "EEEE, MMMM d, yyyy",
]
NUMBERS = [
    str,
    "{:.1f}".format,
    "{:,}".format,
    lambda x: f"{x:,}".replace(",", "."),
    lambda x: f"{x:,.2f}".replace(",", " ").replace(".", ","),
]


@pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
@settings(max_examples=100)
@given(
    names=st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True),
    seed=st.integers(0, 10**6),
    wide=st.booleans(),
    hours=st.sampled_from([None, " {:%H:%M}", " {:%I:%M %p}"]),
    headers=st.sampled_from(HEADERS),
    date=st.sampled_from(DATES),
    language=st.sampled_from(["en", "fr", "de", "es", "it", "nl", "pt", "sv"]),
    number=st.sampled_from(NUMBERS),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.booleans(),
)
def test_round_trip(
    tmp_path_factory,
    names,
    seed,
    wide,
    hours,
    headers,
    date,
    language,
    number,
    separator,
    encoding,
    title,
):
    rng = np.random.default_rng(seed)
    start = pd.Timestamp(2021, rng.integers(4, 9), 11)
    times = pd.date_range(start, periods=72 if hours else 30, freq="h" if hours else "D")
    table = pd.DataFrame(rng.integers(0, 3000, (len(times), len(names))), times, names)
    missing = pd.DataFrame(rng.random(table.shape) < 0.01, times, names)
    missing[:24] = False

    def cell(time, site):
        return "" if missing.at[time, site] else number(int(table.at[time, site]))

    stamps = {t: format_date(t, date, locale=language) + (hours or "").format(t) for t in times}
    if wide:
        header = [headers[1], *map(escape, names)]
        rows = [[stamps[t], *(cell(t, s) for s in names)] for t in times]
    else:
        header, rows = headers, [[escape(s), stamps[t], cell(t, s)] for t in times for s in names]
    path = tmp_path_factory.mktemp("spelled") / "counts.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        above = [["Bicycle counts"], []] if title else []
        csv.writer(file, delimiter=separator).writerows([*above, header, *rng.permutation(rows)])

    expected = (
        table.mask(missing).resample("D").sum(min_count=24 if hours else 1).T.stack().dropna()
    )
    counts = read_counts(path).dropna()
    assert counts.set_index(["site", "time"])["count"].to_dict() == expected.to_dict()
    write_csv(counts, path)
    pd.testing.assert_frame_equal(read_counts(path), counts.reset_index(drop=True))
