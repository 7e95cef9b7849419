"""Each oddity of real exports, in a small made-up file, with its right answer."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest

from stdglm import InputError, limits, read_counts

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")


def totals(frame):
    return {(row.site, f"{row.time:%Y-%m-%d}"): row.count for row in frame.dropna().itertuples()}


def hourly(day, zone=None, days=1, freq="h"):
    start = pd.Timestamp(day, tz=zone)
    return pd.date_range(start, start + pd.DateOffset(days=days), freq=freq, inclusive="left")


def lines(header, rows):
    return "\n".join([header, *rows]) + "\n"


EXPECTED = {("A", "2024-03-12"): 1200, ("A", "2024-03-13"): 7, ("B", "2024-03-12"): 0}


@pytest.mark.parametrize(
    "text",
    [
        "site,time,count\nA,2024-03-12,1200\nA,2024-03-13,7\nB,2024-03-12,0\nB,2024-03-13,\n",
        "site,time,count\nA,2024-03-12,1200\nA,2024-03-12,1200\nA,2024-03-13,7\nB,2024-03-12,0\n",
        'Date,A,B\n03/12/2024,"1,200",0\n03/13/2024,7,n/a\n',
        (
            "Zeitraum;März 2024\n\nDatum;A;B;Summe;\n12. 03. 2024;1.200;0;1.200;\n13. 03. "
            "2024;7;;7;\nSumme;1.207;0;1.207;\n"
        ),
        "From;12/03/2024\nTo;13/03/2024\n\nDate;A;B\n12/03/2024;1200;0\n13/03/2024;7;-\n",
        "sep=;\nJOUR;A;B;Remarque\nmar. 12 mars 2024;1 200,0;0,0;pluie\nmer. 13 mars 2024;7,0;;\n",
        (
            "Fecha\tEstación\tConteo\n12 de marzo de 2024\tA\t1200\n13 de marzo de 2024\tA\t7\n"
            "12 de marzo de 2024\tB\t0\n"
        ),
        "date|A|B|A-status\nMarch 12, 2024|1200.0|0|4\nMarch 13, 2024|7||4\n;\nSource: the city\n",
        ",date,A,B,weekday,temperature\n0,20240312,1200,0,2,7.5\n1,20240313,7,,3,-1\n",
        (
            "Year,Month,Day,Sensor_ID,Hourly_Counts\n2024,March,12,A,1200\n2024,March,13,A,7\n"
            "2024,March,12,B,0\n"
        ),
        "Date,A,B\n45363,1200,0\n45364,7,\n,1207,0\n",
        "Date,A,B\n2024-03-12,1200,0\nDate,A,B\n\n2024-03-13,7,\n",
        "päivä,paikka,pyöräilijät\n12.3.2024,A,1200\n13.3.2024,A,7\n12.3.2024,B,0\n13.3.2024,B,\n",
        "site,2024-03-12,2024-03-13,2024-03-14\nA,1200,7,\nB,0,,\n",
        "Date,A,,B,\n,IN,OUT,IN,OUT\n2024-03-12,1000,200,0,0\n2024-03-13,3,4,5,\n",
        "Date,A Total,A North,A South,B\n2024-03-12,1200,1000,200,0\n2024-03-13,7,3,4,\n",
        (
            "Date,A,A Cyclists IN,A Cyclists OUT,A Pedestrians,B\n2024-03-12,1250,1000,200,50,0\n"
            "2024-03-13,9,3,4,2,\n"
        ),
        (
            "site,date,direction,count\nA,2024-03-12,N,600\nA,2024-03-12,S,600\n"
            "A,2024-03-13,N,3\nA,2024-03-13,S,4\nB,2024-03-12,N,0\n"
        ),
        (
            "site,date,direction,count\nA,2024-03-12,N,1000\nA,2024-03-12,S,200\n"
            "A,2024-03-12,both,1200\nA,2024-03-13,both,7\nB,2024-03-12,N,0\n"
        ),
        (
            "site,date,mode,count\nA,2024-03-12,bike,1200\nA,2024-03-12,car,9\n"
            "A,2024-03-13,bike,7\nB,2024-03-12,bike,0\n"
        ),
        (
            "FK_STANDORT,DATUM,VELO_IN,VELO_OUT,FUSS_IN\nA,2024-03-12,1000,200,5\n"
            "A,2024-03-13,3,4,5\nB,2024-03-12,0,,5\n"
        ),
        (
            "datum,zaehlstelle,richtung_1,richtung_2,gesamt,niederschlag\n"
            "2024.03.12,A,1000,200,1200,0.5\n2024.03.13,A,3,4,7,0\n2024.03.12,B,0,0,0,0.5\n"
        ),
    ],
)
def test_spellings_of_one_table(write, text):
    assert totals(read_counts(write(text))) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(write, encoding):
    path = write("Date;Côte-Sainte-Catherine;Straße\r\n13/03/2024;1;2\r\n", encoding=encoding)
    assert list(read_counts(path)["site"]) == ["Côte-Sainte-Catherine", "Straße"]


def test_a_central_european_code_page(write):
    names = [
        "Łazienkowska",
        "Świętokrzyska",
        "Wisłostrada Północ",
        "Żwirki i Wigury",
        "Dąbrowskiego",
    ]
    path = write(f"Data;{';'.join(names)}\n13.03.2024;1;2;4;8;16\n", encoding="cp1250")
    assert list(read_counts(path)["site"]) == names


def test_sites_whose_names_hold_special_words_stay_apart(write):
    names = [
        "Station Road",
        "Main St North",
        "Main St South",
        "Pedestrian Bridge",
        "Rain Street",
        "007",
        "NA",
    ]
    path = write(lines(f"Date,{','.join(names)}", ["2024-03-12,1,2,4,8,16,32,64"]))
    assert totals(read_counts(path)) == {(name, "2024-03-12"): 2**k for k, name in enumerate(names)}


def test_a_sum_of_counters_gives_way_to_them(write):
    rows = [f"2024-03-{d},{d},{d * d},{d + d * d}" for d in range(10, 25)]
    path = write(lines("Date,5.01 Bridge (a),5.02 Bridge (b),Bridge", rows))
    assert list(read_counts(path)["site"].unique()) == ["5.01 Bridge (a)", "5.02 Bridge (b)"]
    assert read_counts(path, keep_directions=True)["site"].nunique() == 3


def test_another_mode(write):
    path = write("Date,A Bikes,A Pedestrians\n2024-03-12,1,20\n")
    assert totals(read_counts(path, mode="pedestrian")) == {("A", "2024-03-12"): 20}
    assert totals(read_counts(path, mode="all")) == {("A", "2024-03-12"): 21}


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%d/%m/%Y,%H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%-d.%-m.%Y %-H.%M",
        "%Y%m%d%H%M",
        "%d %b %y %Hh%M",
    ],
)
def test_intervals_become_days_and_a_broken_day_is_missing(write, spelling):
    times = hourly("2024-05-13", days=3, freq="15min").delete(100)
    header = "Date,,A" if "," in spelling else "Date,A"
    counts = read_counts(write(lines(header, [f"{t:{spelling}},2" for t in times])))
    assert totals(counts) == {("A", "2024-05-13"): 192, ("A", "2024-05-15"): 192}
    assert any(note.startswith("1 site-days") for note in counts.attrs["notes"])


@pytest.mark.parametrize("offsets", [True, False])
@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", "2024-03-31", 23),
        ("Europe/Berlin", "2024-10-27", 25),
        ("America/Toronto", "2024-03-10", 23),
        ("America/Toronto", "2024-11-03", 25),
        ("Europe/London", "2024-10-27", 25),
    ],
)
def test_changes_of_clock(write, zone, day, hours, copies, offsets):
    rows = [
        f"{t.isoformat() if offsets else t.tz_localize(None)},1"
        for t in hourly(day, zone, freq="15min")
    ]
    assert totals(read_counts(write(lines("time,A", rows * copies)))) == {("A", day): 4 * hours}


def test_utc_becomes_local_days(write):
    rows = [
        f"{t:%Y-%m-%dT%H:%M:%SZ},{t.hour}"
        for t in hourly("2024-06-01", "Europe/Paris").tz_convert("UTC")
    ]
    assert totals(read_counts(write(lines("time,A", rows)), timezone="Europe/Paris")) == {
        ("A", "2024-06-01"): 276
    }


def test_hours_that_end_at_24(write):
    rows = [f"13.05.2024;{hour};{hour}" for hour in range(1, 25)]
    assert totals(read_counts(write(lines("Datum;Stunde;A", rows)))) == {("A", "2024-05-13"): 300}


def test_a_counter_that_changes_its_interval(write):
    times = hourly("2024-05-01", days=4).append(hourly("2024-05-05", days=4, freq="15min"))
    counts = read_counts(write(lines("time,A", [f"{t},1" for t in times])))
    assert counts["count"].tolist() == [24] * 4 + [96] * 4
    assert (
        read_counts(write(lines("time,A", [f"{t},1" for t in times])), step="hour")["count"].sum()
        == 480
    )


def test_a_day_split_over_two_files(write):
    rows = [f"{t},1" for t in hourly("2024-05-13")]
    paths = [
        write(lines("time,Pont Neuf", rows[:14]), "a.csv"),
        write(lines("time,PONT_NEUF", rows[9:]), "b.csv"),
    ]
    assert totals(read_counts(*paths)) == {("Pont Neuf", "2024-05-13"): 24}


def test_the_french_schema(write):
    site = write("site_id,site_name,xlong,ylat\n7,Pont,-1.2,47.3\n", "site.csv")
    channel = write(
        "channel_id,site_id,mobility_type\n1,7,BIKE\n2,7,BIKE\n3,7,PEDESTRIAN\n", "channel.csv"
    )
    rows = [f"{k},C,2022-01-01T00:00:00+01:00,2022-01-02T00:00:00+01:00,{10**k}" for k in (1, 2, 3)]
    measure = write(lines("channel_id,counter_id,start_datetime,end_datetime,count", rows))
    assert totals(read_counts(site, measure, channel)) == {("7", "2022-01-01"): 110}


def test_a_workbook_parquet_and_frames(tmp_path):
    wide = pd.DataFrame(
        {"Date": pd.to_datetime(["2024-03-12", "2024-03-13"]), "A": [1200, 7], "B": [0, np.nan]}
    )
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Counts by the city"]}).to_excel(
            book, sheet_name="Notes", index=False
        )
        wide[:1].to_excel(book, sheet_name="one", index=False, startrow=2, startcol=1)
        wide[1:].assign(Date="13/03/2024").to_excel(book, sheet_name="two", index=False)
    wide.to_parquet(tmp_path / "counts.parquet")
    for source in (
        tmp_path / "book.xlsx",
        tmp_path / "counts.parquet",
        wide,
        wide.set_index("Date"),
    ):
        assert totals(read_counts(source)) == EXPECTED
    assert len(read_counts(tmp_path / "book.xlsx", sheets=["two"])) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("site,time,count\n", "is empty"),
        ("site,time,count\nA,2024-01-01,\n", "every count is empty"),
        (
            "site,time,count\nA,2024-01-01,4\nB,2024-01-01,-3\n",
            r"row 3 \(site B\): count '-3' is negative",
        ),
        ("site,time,count\nA,2024-01-01,2.5\n", r"row 2 \(site A\): count '2.5' is fractional"),
        ("site,time,count\nA,2024-01-01,many\n", "'many' is not a number"),
        ("site,time,count\n,2024-01-01,4\n", "row 2.*site '' is empty"),
        (
            "site,time,count\nA,2024-01-01,4\nA,2024-01-01,5\n",
            "A has two different counts for 2024-01-01: 4 .*row 2.* 5 .*row 3",
        ),
        ("site,time,count\nA,2024-01-01,1,200\nA,2024-01-02,7\n", "row 2.*has no header"),
        ("Date,A\n2024-02-28,1\n2024-02-30,2\n", "row 3: Date '2024-02-30' is not a date"),
        ("Date,A\nsoon,1\n2024-02-27,1\n2024-02-28,2\n", "row 2: Date 'soon' is not a date"),
        ("Date,A\n13/01/2024,1\n14/01/2024,1\n01/15/2024,2\n", "row 4.*is not a date"),
        ("Date,A\n01/02/2024,1\n02/02/2024,2\n", "dmy or as mdy.*--date-order"),
        ("Date,A\n1 lip 2024,1\n2 lip 2024,2\n", "--language"),
        (
            "Date,A\n2024-01-01,1\n2024-01-02,1\n2204-01-03,1\n",
            "row 4: Date '2204-01-03' lies 180 years",
        ),
        ("Date,A\n2024-01-01,1.200\n2024-01-02,1300\n", "--decimal"),
        ("Date,A\n2024-01-01,1\n2024-01-02,1\n2024-01-03,12x\n", "row 4: A '12x' is not a number"),
        ("Date,A\n2024-01-01 03:00,1\n2024-01-01 04:00,1\n", "no whole day"),
        ("Date,A\n2024-01-01T23:00Z,1\n2024-01-02T23:00Z,1\n", "--timezone"),
        ("Date,A\n2024-01-01,1\n2024-02-01,1\n2024-03-01,1\n2024-04-01,1\n", "monthly"),
        ("site,date,alpha,beta\nA,2024-01-01,1,2\n", "--count-column"),
        ("A,B\n1,2\n", "no column of dates"),
        ("2024-01-01,1\n2024-01-02,2\n", "no header"),
        ('Date,A\n2024-01-01,"1\n2024-01-02,2\n', "quote"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read_counts(write(text))
    assert "counts.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "options", "count"),
    [
        ("Date,A\n01/02/2024,5\n", {"date_order": "dmy"}, 5),
        ("Date,A\n1 lut 2024,5\n", {"language": "pl"}, 5),
        ("Date,A\n2024-02-01,5.000\n", {"decimal": ","}, 5000),
        ("Date,A\n2024-02-01,5\n2024-02-02,-1\n", {"missing": ["-1"]}, 5),
        ("Date,A\n2024-02-01,4.6\n", {"fractions": "round"}, 5),
        ("Date:A\n2024-02-01:5\n", {"separator": ":"}, 5),
        ("x,y,p,q\nA,2024-02-01,1,5\n", {"site_column": "x", "count_columns": ["q"]}, 5),
        ("first,second,A\n2024-01-01,2024-02-01,5\n", {"time_columns": ["second"]}, 5),
        ("site,date,k,count\nA,2024-02-01,1,2\nA,2024-02-01,2,3\n", {"channel_columns": ["k"]}, 5),
        ("Date,A\n2024-02-01 12:00,2\n2024-02-02 00:00,3\n", {"stamps": "end"}, 5),
        ("Date,A\nDate,B\n2024-02-01,5\n", {"header_row": 1}, 5),
    ],
)
def test_options_override_guesses(write, text, options, count):
    assert totals(read_counts(write(text), **options)) == {("A", "2024-02-01"): count}


def test_unreadable_and_oversized_files(tmp_path, write, monkeypatch):
    (tmp_path / "packed.csv").write_bytes(gzip.compress(gzip.compress(b"Date,A")))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 5000)
    for name, message in {
        "absent.csv": "Cannot read",
        "packed.csv": "is packed",
        "big.xlsx": "damaged",
    }.items():
        with pytest.raises(InputError, match=message):
            read_counts(tmp_path / name)
    small = write("Date,A,B\n2024-01-01,1,2\n2024-12-31,1,2\n")
    for limit, path in {
        "WORKBOOK_BYTES": tmp_path / "big.xlsx",
        "PANEL_CELLS": small,
        "FILE_BYTES": small,
    }.items():
        monkeypatch.setattr(limits, limit, 20)
        with pytest.raises(InputError, match="the limit is 20"):
            read_counts(path)


def test_a_stray_byte_does_not_garble_every_name(tmp_path):
    (tmp_path / "a.csv").write_bytes("Date,Côte,Brücke,X".encode() + b"\xe9\n2024-01-01,1,2,4\n")
    with pytest.raises(InputError, match="stray byte after 'Date,Côte,Brücke,X'"):
        read_counts(tmp_path / "a.csv")


def test_two_spellings_in_one_table_are_pointed_out(write):
    counts = read_counts(write("site,time,count\nBerri,2024-01-01,1\nberri.,2024-01-02,2\n"))
    assert "'Berri', 'berri.' differ only in spelling" in counts.attrs["notes"][-1]


def on_two_days(text):
    header, *rows = text.split("|")
    return lines(
        header, [row.replace("DAY", day) for day in ("2024-05-13", "2024-05-14") for row in rows]
    )


@pytest.mark.parametrize(
    "text",
    [
        "Date,Site,Pedal cycles,Motor cycles,Cars|DAY,A,30,4,500",
        "Datum,Standort,Gezählte Fahrräder,Fußgänger,Total|DAY,A,30,500,530",
        "Datum,Zählstelle,Richtung,Anzahl|DAY,A,Nord,10|DAY,A,Süd,20|DAY,A,Brücke,30",
        "Date,Site,Direction,Count|DAY,A,N,10|DAY,A,S,21|DAY,A,,30",
        "Date,Site,Mode,Count|DAY,A,Pedal cycle,20|DAY,A,Ebike,10|DAY,A,Motor cycle,500",
        "Street,Date,Count|A,DAY,30",
        "Date,A Total,Ped South,Ped North,Bike North,Bike South|DAY,37,3,4,10,20",
        "Date,End time,A|DAY,12:00,10|DAY,24:00,20",
        "Date (UTC),Date (local),A|2024-01-01 23:00,DAY 00:00,30",
        "STATIONS_ID,Datum,Uhrzeit,Anzahl|A,DAY,0000,10|A,DAY,1200,20|A,DAY,Summe,30",
        "time,A|DAY 00:00:00 CEST,10|DAYT12:00:00/2024-05-13T23:59:59,20",
        f"Site,Date,{','.join(f'{h:02}:00' for h in range(24))},Total|A,DAY,{'1,' * 23}7,30",
    ],
)
def test_thirty_bicycles_a_day(write, text):
    assert totals(read_counts(write(on_two_days(text)))) == {
        ("A", "2024-05-13"): 30,
        ("A", "2024-05-14"): 30,
    }


def test_totals_and_directions_in_separate_files(write):
    texts = [
        "Date,A IN\n2024-05-13,1\n2024-05-14,1\n",
        "Date,A OUT\n2024-05-13,2\n2024-05-14,2\n",
        "Date,A\n2024-05-14,3\n2024-05-15,4\n",
    ]
    counts = read_counts(*(write(text, f"{k}.csv") for k, text in enumerate(texts)))
    assert counts[["site", "count"]].to_numpy().tolist() == [["A", 3], ["A", 3], ["A", 4]]


def test_dates_along_a_row_keep_every_label(write):
    text = "District,Site,Direction,2024-05-13,2024-05-14,2024-05-15\nD,A,In,5,5,5\nD,A,Out,5,5,6\n"
    assert read_counts(write(text)).groupby("site")["count"].sum().to_dict() == {"A": 31}


def test_words_for_modes_and_statuses_in_the_names_of_sites(write):
    names = ["Cycle Superhighway 3", "Bus Station", "Car Park Lane", "Via dello Stato", "Flag Lane"]
    assert (
        list(read_counts(write(f"Date,{','.join(names)}\n2024-05-13,1,2,4,8,16\n"))["site"])
        == names
    )


@pytest.mark.parametrize(
    ("sheets", "header", "expected"),
    [
        (["Main", "Park"], "Total", {"Main": 1, "Park": 2}),
        (["2023", "2024"], "Count", {"book": 3}),
        (["Bikes", "Pedestrians"], "A", {"A": 1}),
    ],
)
def test_what_the_names_of_sheets_mean(tmp_path, sheets, header, expected):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for k, sheet in enumerate(sheets, 1):
            pd.DataFrame({"Date": [f"2024-05-1{k}"], header: [k]}).to_excel(
                book, sheet_name=sheet, index=False
            )
    assert read_counts(tmp_path / "book.xlsx").groupby("site")["count"].sum().to_dict() == expected


def test_utc_named_in_the_header(write):
    rows = [
        f"{t:%Y-%m-%d %H:%M},1"
        for t in hourly("2024-05-13", "Australia/Melbourne").tz_convert("UTC")
    ]
    counts = read_counts(write(lines("timestamp_utc,A", rows)), timezone="Australia/Melbourne")
    assert totals(counts) == {("A", "2024-05-13"): 24}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Site,Mode,Count\n2024-05-13,A,B,10\n2024-05-13,A,P,500\n", "--mode all"),
        ("Date,Site,Kerekpar,Cars\n2024-05-13,A,10,500\n", "counts another mode"),
        ("Date,Site,Daily count,Total\n2024-05-13,A,10,5000\n", "--count-column"),
        ("Date,Cosit,Count\n2024-05-13,101,10\n2024-05-14,102,20\n", "--site-column"),
        ("Date,A,B\n2024-05-13,1,20\nDate,B,A\n2024-05-15,22,3\n", "row 3.*second table"),
        (
            "Main\nDate,Count\n2024-05-13,1\n\nPark\nDate,Count\n2024-05-15,2\n",
            "row 5.*second table",
        ),
        ("Date,A,,Date,B\n2024-05-13,1,,2024-06-13,10\n", "side by side"),
        ("Date,A\n2024-01-01,3\n2024-02-01,3\n2024-03-01,3\n2024-05-01,3\n", "monthly"),
        ("Date,A\n2024-11-05,1\n2024-12-05,1\n13/05/2024,1\n", "swapped by a spreadsheet"),
        ("Date,A\n9999-12-31 22:00,1\n9999-12-31 23:00,1\n", "between 1900 and 2200"),
    ],
)
def test_what_could_be_misread_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_counts(write(text))


def test_a_named_count_column_is_the_only_one_counted(write):
    path = write("Date,Site,Kerekpar,Cars\n2024-05-13,A,10,500\n")
    assert totals(read_counts(path, count_columns=["Kerekpar"])) == {("A", "2024-05-13"): 10}
