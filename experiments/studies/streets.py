"""How well the AADB of an uncounted street is predicted, into reports/streets.md.

python -m experiments.studies.streets [TORONTO]

TORONTO is a folder with that city's sites.csv and streets.geojson.gz, which cannot be fetched.
"""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from baselines import Method
from baselines.site_averages import BoostedTrees, Interpolate, RandomForest
from experiments.data import us_sites, with_streets
from experiments.reporting.markdown import page
from experiments.running.provenance import made_here
from experiments.running.rows import run_study
from experiments.tasks.holdouts import cross_validation, quiet_sites
from experiments.tasks.rules import fit_and_predict
from experiments.tasks.scores import score_split
from experiments.tasks.split import Split
from stdglm.datasets.streets import STREET_SETS, CountedStreets
from stdglm.panel.panel import Panel
from stdglm.reading.options import Notes
from stdglm.reading.streets.lines import read_lines

OURS, BARE = "interpolate", "interpolate, without streets"
METHODS: dict[str, Callable[[], Method]] = {
    OURS: Interpolate,
    BARE: lambda: Interpolate(streets=False),
    "random forest": RandomForest,
    "LightGBM": BoostedTrees,
}


def toronto(folder: Path) -> Panel:
    sites = pd.read_csv(folder / "sites.csv")[["site", "longitude", "latitude", "aadb"]]
    lines = read_lines(folder / "streets.geojson.gz", Notes())
    return CountedStreets(sites, lines, ("linear_nam", "fcode_desc", "Classification")).panel()


def scored(splits: Iterable[Split], name: str) -> pd.DataFrame:
    rows = []
    for split in splits:
        draws = fit_and_predict(METHODS[name](), split, 0)
        assert draws is not None
        rows.append(score_split(split, draws))
    return pd.concat(rows).assign(error=lambda x: (x["median"] - x["truth"]).abs())


def _over(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    """The ratio of the MAEs, with an interval from resampling the sites in pairs."""
    errors = np.column_stack([x.groupby("site")["error"].mean() for x in (ours, theirs)])
    sums = errors[np.random.default_rng(0).integers(len(errors), size=(2000, len(errors)))].sum(1)
    low, high = np.quantile(sums[:, 0] / sums[:, 1], [0.025, 0.975])
    return f"{errors[:, 0].sum() / errors[:, 1].sum():.2f} ({low:.2f}–{high:.2f})"


def tables(place: str, panel: Panel) -> tuple[pd.DataFrame, pd.DataFrame]:
    names = [name for name in METHODS if name != BARE or panel.streets is not None]
    folds = [split for seed in (0, 1) for split in cross_validation(panel, seed, 5)]
    crossed = {name: scored(folds, name) for name in names}
    quiet = {name: scored(quiet_sites(panel, 0), name) for name in names}
    first = [
        {
            "Place": place,
            "Sites": len(panel.sites),
            "Method": name,
            "MAE": rows["error"].mean(),
            "Our MAE over it": "–" if name == OURS else _over(crossed[OURS], rows),
            "CRPS": rows["crps"].mean(),
            "95% coverage": rows["inside95"].mean(),
            "95% width": (rows["q97.5"] - rows["q2.5"]).mean(),
        }
        for name, rows in crossed.items()
    ]
    second = [
        {
            "Place": place,
            "Method": name,
            "MAE": rows["error"].mean(),
            "Predicted total over the true total": rows["median"].sum() / rows["truth"].sum(),
            "95% coverage": rows["inside95"].mean(),
        }
        for name, rows in quiet.items()
    ]
    return pd.DataFrame(first), pd.DataFrame(second)


def study(folders: list[str]) -> str:
    panels = {"toronto": toronto(Path(folders[0]))} if folders else {}
    panels |= {place: with_streets(place) for place in STREET_SETS} | {"us_sites": us_sites(False)}
    crossed, quiet = zip(*Parallel(-1)(delayed(tables)(*item) for item in panels.items()))
    return page(
        "How well uncounted streets are predicted",
        "Every method gets the coordinates and the same features of the streets. `us_sites` has no "
        "lines, and has Strava's and StreetLight's counts instead. The features and the model were "
        "chosen on Cambridgeshire and on 700 of Toronto's sites. The two tree methods run at "
        "common "
        "settings that were not tuned. Toronto's AADBs are estimates from 14-hour counts of whole "
        "junctions, and its files cannot be fetched. [Files](../docs/files.md#named-data-sets) "
        "credits the others' publishers.",
        "## Cross-validation",
        "There are five folds and two seeds, and sites within 150 m of each other are held out "
        "together. A ratio below 1 favours `interpolate`. Its 95% interval resamples the sites.",
        pd.concat(crossed),
        "## When only the busier half is known",
        "The quieter half of the sites, by their true AADB, is predicted from the busier half. "
        "This "
        "is harder than any real choice of sites, since no quiet street is ever seen. Every method "
        "then predicts far too much, and its intervals do not hold.",
        pd.concat(quiet),
        footer=made_here("make streets"),
    )


if __name__ == "__main__":
    run_study("streets", lambda: study(sys.argv[1:]), own_files=bool(sys.argv[1:]))
