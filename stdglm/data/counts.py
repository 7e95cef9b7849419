"""Reading counts into one tidy frame."""

import numpy as np
import pandas as pd

from stdglm.data.tables import Source, read_table
from stdglm.errors import InputError

STEPS = {"day": "D", "hour": "h"}


def read_counts(*sources: Source, step: str = "day") -> pd.DataFrame:
    """Read `site,time,count` tables into one frame, in which a missing count is NaN."""
    if step not in STEPS:
        raise InputError(f"step is '{step}'. Choose day or hour.")
    parts = []
    for source in sources:
        table = read_table(source, "counts")
        table.require("site", "time", "count")
        count = table.numbers("count")
        table.refuse(count < 0, "count", "is negative. Leave a missing count empty.")
        table.refuse(count % 1 > 0, "count", "is fractional. Counts must be whole numbers.")
        columns = {"site": table.text("site"), "time": table.times("time", step), "count": count}
        parts.append(pd.DataFrame({**columns, "file": table.name, "row": count.index}))
    rows = pd.concat(parts, ignore_index=True)
    _refuse_conflicts(rows.dropna().drop_duplicates(["site", "time", "count"]))
    tidy = rows.groupby(["site", "time"], sort=False, as_index=False)["count"].first()
    tidy.attrs["source"] = ", ".join(rows["file"].unique())
    if np.isnan(tidy["count"]).all():
        raise InputError(f"{tidy.attrs['source']}: every count is empty. Give a file with data.")
    return tidy


def _refuse_conflicts(rows: pd.DataFrame) -> None:
    clashing = rows[rows.duplicated(["site", "time"], keep=False)]
    if len(clashing):
        first, second = clashing.sort_values(["site", "time"], kind="stable")[:2].to_dict("records")
        raise InputError(
            f"Site {first['site']} has two different counts for {show_time(first['time'])}: "
            f"{first['count']:.0f} ({first['file']}, row {first['row']}) and "
            f"{second['count']:.0f} ({second['file']}, row {second['row']}). Remove the wrong one."
        )


def show_time(time: pd.Timestamp) -> str:
    return time.strftime("%Y-%m-%d %H:%M").removesuffix(" 00:00")
