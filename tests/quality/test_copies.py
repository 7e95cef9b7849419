import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stdglm
from stdglm.intake.take import take_in
from stdglm.quality.copies import find_copies
from stdglm.spreadsheet import csv_text

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
DAYS = pd.date_range("2023-03-01", periods=120, name="time")
HEADER = "site,first,last,action,factor,into\n"


@pytest.fixture
def wide(rng):
    means = np.array([400, 900, 200, 1500]) * rng.lognormal(0, 0.1, (len(DAYS), 1))
    return pd.DataFrame(rng.poisson(means), DAYS, list("ABCD"), float)


def tidy(wide):
    return wide.melt(ignore_index=False, var_name="site", value_name="count").reset_index()[
        ["site", "time", "count"]
    ]


def assert_counts(intake, right):
    assert list(intake.panel.sites.index) == list(right)
    np.testing.assert_array_equal(intake.panel.counts, right)


def merges(table):
    return table.query("action == 'merge'")[["site", "into"]].to_numpy().tolist()


def test_three_ids_of_one_counter_count_once_and_no_day_is_lost(wide, write):
    ids = wide.assign(A=wide["A"][:90], A2=wide["A"][50:110], A3=wide["A"][100:], A4=wide["A"][:9])
    ids.loc["2023-05-01", "A2"] += 3  # a revision
    intake = take_in(tidy(ids))
    assert_counts(intake, wide)
    table = stdglm.check(tidy(ids))
    assert sorted(merges(table)) == [["A2", "A"], ["A3", "A"], ["A4", "A"]]
    assert len(table) == 3
    assert "'A2' repeats 'A' on 39 days" in table["problem"][0]
    assert "On 1 day the merged ids of 'A' differ" in "".join(intake.notes.left_out)
    assert intake.counts["count"].sum() == ids.sum().sum()  # which `check --out` writes

    again = take_in(tidy(ids), corrections=write(csv_text(table), "problems.csv"))
    assert_counts(again, wide)
    pd.testing.assert_frame_equal(again.problems_table(False), table)


@pytest.mark.parametrize(("copy", "original"), ["AD", "DA"])
def test_a_counter_that_repeats_another_for_a_while_is_missing_then(wide, copy, original):
    ids, right = wide.copy(), wide.copy()
    ids.loc["2023-04-01":"2023-04-30", copy] = wide[original]
    right.loc["2023-04-01":"2023-04-30", copy] = np.nan
    ids.loc["2023-04-10", original] = np.nan
    intake = take_in(tidy(ids))
    assert_counts(intake, right)
    assert intake.problems_table(False)[["site", "first", "last", "into"]].to_numpy().tolist() == [
        [copy, "2023-04-01", "2023-04-30", original]
    ]


def test_a_copy_can_be_kept_apart_and_its_outages_are_still_found(wide, write):
    wide.loc["2023-04-01":"2023-04-10", "A"] = 0
    ids = wide.assign(E=wide["A"])
    assert "All are kept" not in "".join(take_in(tidy(ids)).notes.left_out)
    edited = stdglm.check(tidy(ids)).replace("merge", "keep")
    intake = take_in(tidy(ids), corrections=write(csv_text(edited), "problems.csv"))
    assert_counts(intake, ids.where(ids > 0))


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        ("A,,,drop,,", lambda x: x.assign(E=x["A"], A=np.nan).drop(columns="A")),
        ("A,,,merge,,E", lambda x: x.assign(E=x["A"]).drop(columns="A")),
        ("A,,,scale,2,\nE,,,scale,2,", lambda x: x.assign(A=2 * x["A"])),
        ("E,,,keep,,", lambda x: x.assign(E=x["A"])),
    ],
)
def test_corrections_of_a_copy(wide, write, rows, right):
    intake = take_in(tidy(wide.assign(E=wide["A"])), corrections=write(HEADER + rows))
    assert_counts(intake, right(wide))


def test_chance_makes_no_copy(rng):
    quiet = rng.poisson(rng.choice([0.05, 0.5, 2, 20], 300), (400, 300))
    rounded = rng.poisson(rng.lognormal(6, 0.3, (400, 1)), (400, 4)).round(-2)
    daily = pd.DataFrame(
        np.hstack([quiet, rounded]), pd.date_range("2023", periods=400), dtype=float
    )
    daily.iloc[100:200, :50], daily.iloc[200:300, :50] = 0, 255  # dead, and then stuck
    assert find_copies(daily.rename(columns=str)) == []
    daily[304] = rng.poisson(2, 400)
    daily[305] = daily[304]
    assert [x.merge.site for x in find_copies(daily.rename(columns=str))] == ["305"]


def test_a_replaced_counter_goes_on_under_its_first_id(wide, write):
    ids = wide.assign(A=wide["A"][:50], New=wide["A"][40:80], Newer=wide["A"][80:] / 2)
    ids["Newer"] = ids["Newer"].round()
    ids.loc[DAYS[40:45], "New"] += 7
    ids.loc[DAYS[45:50], "A"] = 0
    sites = pd.DataFrame({"site": ["New", "Newer", *"BCD"], "x": range(5), "y": 1})
    fixes = write(HEADER + "Newer,,,merge,,New\nnew,,,merge,,A\nNewer,,,scale,2,")
    intake = take_in(tidy(ids), sites, corrections=fixes)
    right = wide.assign(A=pd.concat([wide["A"][:80], 2 * ids["Newer"][80:]]))
    assert_counts(intake, right[list("BCDA")])
    assert intake.panel.placed.all()
    assert "no coordinates" not in "".join(intake.notes.left_out)
    assert "On 5 days the merged ids of 'A' differ" in "".join(intake.notes.left_out)


def test_days_that_were_kept_under_the_new_id_stay_kept(wide, write):
    wide.loc[DAYS[90:100], "A"] = 0
    ids = wide.assign(A=wide["A"][:60], New=wide["A"][60:])
    fixes = write(HEADER + "New,,,merge,,A\nNew,2023-05-01,,keep,,")
    assert_counts(take_in(tidy(ids), corrections=fixes), wide)


@pytest.mark.parametrize("step", ["day", "hour"])
def test_the_hours_of_a_day_come_from_the_id_that_counted_all_of_it(write, step):
    times = pd.date_range("2024-05-01", periods=96, freq="h", name="time")
    old, new = pd.Series(times.hour % 7, times), pd.Series(times.hour % 5 + 1, times)
    ids = pd.DataFrame({"Old": old[:60], "New": new[24:]})
    fixes = write(HEADER + "New,,,merge,,Old")
    panel = take_in(tidy(ids), corrections=fixes, step=step, hours=True).panel
    hours = panel.counts if step == "hour" else panel.hours.counts
    assert hours.ravel().tolist() == [*old[:48], *new[48:]]
    assert panel.counts.sum() == hours.sum()


def test_a_fit_stores_its_merges(wide, write, quick, tmp_path):
    ids = wide.assign(A=wide["A"][:60], New=wide["A"][60:], Twin=wide["B"])
    fit = stdglm.fit(tidy(ids), corrections=write(HEADER + "New,,,merge,,A"), **quick)
    fit.save(tmp_path / "fit.nc")
    with xr.open_datatree(tmp_path / "fit.nc", engine="h5netcdf") as stored:
        assert stored.attrs["format_version"] == 6
    again = stdglm.load(tmp_path)
    assert [x.deed for x in again.panel.corrections] == ["merged into A"]
    np.testing.assert_allclose(again.aadb().set_index("site")["median"][list(wide)], wide.mean())
    assert len(again.aadb()) == 4


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,,,merge,,", "row 2.*is empty"),
        ("A,,,merge,,Elm", "row 2.*'Elm' is no site"),
        ("A,,,merge,,a", "row 2.*the site itself"),
        ("A,,,drop,,B", "row 2.*would not be used"),
        ("A,,,merge,,B\nA,2023-04-01,,merge,,C", "row 3.*overlap those of row 2"),
        ("D,,,merge,,A\nA,,,merge,,B\nB,,,merge,,C\nC,2023-04-01,,merge,,A", "row 3.*back into"),
    ],
)
def test_a_bad_merge_is_named(wide, write, rows, message):
    with pytest.raises(stdglm.InputError, match=message):
        take_in(tidy(wide), corrections=write(HEADER + rows))


@pytest.mark.parametrize("row", ["E,,,merge,,A", "E,,,drop,,"])
def test_ids_that_the_user_removes_are_not_said_to_be_kept(wide, write, row):
    intake = take_in(tidy(wide.assign(E=wide["A"])), corrections=write(HEADER + row))
    assert_counts(intake, wide)
    assert "All are kept" not in "".join(intake.notes.left_out)
