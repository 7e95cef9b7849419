import numpy as np
import pandas as pd
import pytest

import stdglm
from stdglm.intake.take import take_in
from stdglm.panel.tidy import to_tables
from stdglm.spreadsheet import csv_text
from tests.models.factor_prior import city

pytestmark = pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
HEADER = "site,first,last,action,factor\n"
PANEL = city(6, 200, seed=3)  # from 1 March 2023


@pytest.fixture(scope="module")
def counts():
    """S0 has a spell with an outage inside it."""
    table = to_tables(PANEL)["counts"].astype({"count": float})
    table.loc[61:100, "count"] *= 4  # 1 May to 9 June
    table.loc[80:84, "count"] = 0
    return table


def test_the_problems_can_be_given_back_as_they_are(counts, write):
    problems = stdglm.check(counts)
    assert problems.iloc[:, :4].to_numpy().tolist() == [
        ["S0", "2023-05-01", "2023-05-19", "keep"],
        ["S0", "2023-05-20", "2023-05-24", "drop"],
        ["S0", "2023-05-25", "2023-06-09", "keep"],
    ]
    again = take_in(counts, corrections=write(csv_text(problems), "problems.csv"))
    np.testing.assert_array_equal(again.panel.counts, take_in(counts).panel.counts)
    assert again.problems == []
    pd.testing.assert_frame_equal(again.problems_table(False), problems)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "S0,2023-05-01,2023-06-09,scale,0.25\nS1,,2023-03-10,drop,\ns2,2023-09-01,,DROP,",
        "Our notes\n\nAction;Site;First;Last;Factor\nscale;S0;01.05.2023;09.06.2023;0,25\n"
        "drop;S1;;10.03.2023;\ndrop;S2;01.09.2023;30.09.2023;",
        HEADER + "S0,5/1/2023,6/9/2023,scale,.25\nS1,,3/10/2023,drop,\nS2,9/1/2023,9/30/2023,drop,",
    ],
)
def test_days_are_scaled_and_dropped(counts, write, text):
    right = PANEL.counts.copy()
    right[80:85, 0] = right[:10, 1] = right[184:, 2] = np.nan
    intake = take_in(counts, corrections=write(text, "fixes.csv"))
    np.testing.assert_array_equal(intake.panel.counts, right)


def test_kept_days_are_neither_outages_nor_doubted_and_the_fit_stores_that(
    counts, write, quick, tmp_path
):
    fixes = write(
        "site,first,last,action,problem\nS0,2023-05-01,2023-06-09,keep,<b>fair</b>", "f.csv"
    )
    stdglm.fit(counts, corrections=fixes, **quick).save(tmp_path / "fit.nc")
    fit = stdglm.load(tmp_path)
    assert fit.aadb().loc[0, ["days_observed", "days_doubted"]].tolist() == [200, 0]
    stdglm.report(fit, tmp_path / "report.html")
    assert "<td>kept as counted</td><td>&lt;b&gt;fair" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("step", ["day", "hour"])
def test_they_apply_to_hours_too(write, step):
    times = pd.date_range("2024-05-01", periods=96, freq="h")
    hourly = pd.DataFrame({"time": times, "A": 10 + times.hour, "B": 30 + times.hour % 5}).drop(30)
    fixes = write(
        HEADER + "A,2024-05-02,2024-05-03,scale,2\nB,2024-05-02,2024-05-02,drop,", "f.csv"
    )
    panel = take_in(hourly, corrections=fixes, step=step, hours=True).panel
    at_noon = panel.counts[12::24] if step == "hour" else panel.hours.counts[:, :, 12]
    assert np.nan_to_num(at_noon).T.tolist() == [[22, 44, 44, 22], [32, 0, 32, 32]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Elm,,,drop,", "row 2.*'Elm' is no site"),
        ("S0,2023-05-02,2023-05-01,drop,", "row 2.*before the first"),
        ("S0,,2023-05-01,drop,\nS1,,,keep,\nS0,2023-05-01,,keep,", "row 4.*overlap those of row 2"),
        ("S0,,,scale,2\ns0,,,scale,3", "row 3.*overlap"),
        ("S0,,,scale,0", "row 2.*not a positive"),
        ("S0,,,scale,-1", "row 2.*not a positive"),
        ("S0,,,scale,", "row 2.*not a positive"),
        ("S0,,,keep,2", "row 2.*would not be used"),
        ("S0,,,halve,", "row 2.*no action"),
        ("S0,soon,,drop,", "row 2.*no date"),
        ("S0,2023-05-01 13:00,,drop,", "row 2.*whole days"),
        ("S0,01/05/2023,02/06/2023,drop,", "row 2.*--date-order"),
        ("\n".join(f"S{k},,,drop," for k in range(6)), "drop every count"),
    ],
)
def test_a_bad_row_is_named(counts, write, rows, message):
    with pytest.raises(stdglm.InputError, match=message):
        take_in(counts, corrections=write(HEADER + rows, "fixes.csv"))
