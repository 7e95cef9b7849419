"""Ordinary ways of packing, splitting and encoding the same counts."""

import gzip
import os
import threading
import zipfile

import pytest
from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from stdglm import InputError, limits, read_counts

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")


def rows(*sources, **options):
    counts = read_counts(*sources, **options).dropna()
    return [(x.site, f"{x.time:%Y-%m-%d}", x.count) for x in counts.itertuples()]


def days(*counts, start=13):
    return "Tag,Stand\n" + "".join(f"2022-09-{start + k},{y}\n" for k, y in enumerate(counts))


def test_gzip_zip_and_a_pipe(tmp_path):
    text = b"Date,Count\n2022-09-14,5\n"
    (tmp_path / "weir.csv.gz").write_bytes(gzip.compress(text))
    with zipfile.ZipFile(tmp_path / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("../in/weir.csv", text)
        archive.writestr("__MACOSX/._weir.csv", b"\0")
    os.mkfifo(tmp_path / "weir")
    threading.Thread(target=(tmp_path / "weir").write_bytes, args=[text], daemon=True).start()
    for name in ("weir.csv.gz", "all.zip", "weir"):
        assert rows(tmp_path / name) == [("weir", "2022-09-14", 5)]


def test_packed_files_that_are_cut_short_or_too_large(tmp_path, monkeypatch):
    packed = gzip.compress(days(*range(15)).encode())
    (tmp_path / "cut.gz").write_bytes(packed[:-9])
    with pytest.raises(InputError, match="cut short"):
        read_counts(tmp_path / "cut.gz")
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for name in "ab":
            archive.writestr(name, days(1, 5, 2))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 70)
    with pytest.raises(InputError, match=r"unpacks to .* the limit is 70"):
        read_counts(tmp_path / "two.zip")


def test_one_file_a_site(write):
    weir, mill = write(days(5, 9, 4), "weir_2022.csv"), write(days(7, 2, 8), "mill.csv")
    assert {site for site, *_ in rows(weir, mill)} == {"weir", "mill"}
    later = write(days(7, 2, 8, start=20), "quay.csv")
    assert "--site-per-file" in "".join(read_counts(weir, later).attrs["notes"])
    assert {site for site, *_ in rows(weir, later, site_per_file=True)} == {"weir", "quay"}
    with pytest.raises(InputError, match="two different counts"):  # one count was corrected
        read_counts(weir, write(days(5, 9, 6), "revised.csv"))


@pytest.mark.parametrize(
    ("header", "cells"), [("Month", ("June", "June")), ("Mdate", (7, 8)), ("Kx", ("Tue", "Wed"))]
)
def test_another_column_settles_the_order_of_dates(write, header, cells):
    text = f"Date,{header},Weir\n06/07/2022,{cells[0]},5\n06/08/2022,{cells[1]},9\n"
    assert rows(write(text)) == [("Weir", "2022-06-07", 5), ("Weir", "2022-06-08", 9)]


def test_dates_without_a_year_run_into_the_next(write):
    assert rows(write("Datum;Weir\n31.12.;5\n01.01.;9\n13.01.;4\n"), year=2022)[:2] == [
        ("Weir", "2022-12-31", 5),
        ("Weir", "2023-01-01", 9),
    ]


def test_a_file_without_a_header_whose_cells_tell(write):
    text = "".join(
        f"8,{way},2022-09-1{d},{d * n}\n" for d in (3, 4) for way, n in (("IN", 2), ("OUT", 9))
    )
    assert rows(write(text)) == [("8", "2022-09-13", 33), ("8", "2022-09-14", 44)]


def test_a_date_in_a_header_and_a_no_break_space_are_no_part_of_a_name(write):
    first = write("Date,Mill\u00a0Rd 01.03.2016\n2022-09-14,5\n", "a.csv")
    assert [x[0] for x in rows(first, write("Date,Mill Rd\n2022-09-15,9\n"))] == ["Mill Rd"] * 2
    tidy = write("site,time,count\nMill\u00a0Rd,2022-09-14,5\nMill Rd,2022-09-15,9\n")
    assert [x[0] for x in rows(tidy)] == ["Mill Rd"] * 2


def test_a_workbook_from_1904_with_a_hidden_sheet_and_a_formula(tmp_path):
    book = Workbook()
    book.epoch, hidden = CALENDAR_MAC_1904, book.create_sheet("scratch")
    hidden.sheet_state = "hidden"
    for sheet, name in ((book.active, "Weir"), (hidden, "Old")):
        for row in (["Date", name], [43356, 5], [43357, "=B2*2"]):
            sheet.append(row)
    book.save(path := tmp_path / "book.xlsx")
    assert rows(path) == [("Weir", "2022-09-14", 5)]
    notes = "".join(read_counts(path).attrs["notes"])
    assert "hidden sheets 'scratch'" in notes
    assert "formulas without a stored value" in notes
    assert rows(path, sheets=["scratch"]) == [("Old", "2022-09-14", 5)]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1250", ["Podolské nábřeží", "Těšnov"]),
        ("cp1250", ["Hősök tere", "Műegyetem"]),
        ("cp1250", ["Plac Więźniów", "Gdańska"]),
        ("cp1257", ["Brīvības iela", "Vanšu tilts", "Krišjāņa"]),
        ("cp1251", ["Набережная", "Мост"]),
        ("gbk", ["中山路", "长安街"]),
        ("cp932", ["渋谷駅前", "さくら通り"]),
        ("cp949", ["한강대교", "여의도"]),
        ("cp1252", ["Nørrebrogade", "Åboulevarden"]),
        ("cp1252", ["Rivière", "Hôtel de Ville", "Brébeuf"]),
        ("cp1252", ["Praça São João", "Estações"]),
    ],
)
def test_code_pages(write, encoding, names):
    text = "site,time,count\n" + "".join(f"{name},2022-09-14,5\n" for name in names)
    assert [site for site, *_ in rows(write(text, encoding=encoding))] == names


def test_a_doubt_about_the_code_page_is_a_warning(write):
    path = write("site,time,count\nNørreport,2022-09-14,5\n", encoding="cp1252")
    with pytest.warns(
        UserWarning, match="'Nørreport', where cp1250 would give 'Nřrreport'.*--encoding"
    ):
        read_counts(path)
