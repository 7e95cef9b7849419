"""The pages on wrong counters, the marks, short counts and uncounted streets."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from experiments.reporting.markdown import made_by, page
from experiments.reporting.pooled import ALL_SETS, CITIES, means, ratios, with_interval
from experiments.reporting.runs import Runs, name_in
from experiments.tasks.planted import FAULTS, SOUND, WEEK

_TRENDS = {
    "data": "City",
    "site": "Year",
    "places": "Places",
    "typical_change": "Typical change, %",
    "change_half_width": "Half-width, points",
    "halves_agree": "Halves agree",
    "halves_meet": "Halves' intervals meet",
    "most_moved": "Most moved by a wrong counter, points",
}
_LENGTHS = ["2 hours", "12 hours", "a day", "a week"]
_PEERS = {"median_factor": "Over the median factor", "factor_groups": "Over the factor groups"}
_PLACES = ["toronto_streets", "cambridgeshire", "philadelphia", "us_sites"]
_METHODS = ["interpolate", "interpolate streets=False", "random_forest", "boosted_trees"]


def _by_measure(sites: pd.DataFrame, keys: list[str], *measures: str) -> pd.DataFrame:
    """The columns ("mean", measure) and ("size", measure), for each city and for `ALL_SETS`."""
    table = means(sites, [*keys, "measure"], ["mean"]).set_index([*keys, "data", "measure"])
    columns = pd.MultiIndex.from_product([["mean", "size"], measures])
    return table.unstack().reindex(columns=columns)


def _by_city(sites: pd.DataFrame) -> pd.DataFrame:
    """The studies' options for the data are the same in every city, so they go unsaid."""
    usual = " years=None| holidays=False"
    return sites.assign(data=sites["data"].str.replace(usual, "", regex=True))


def _counters(rows: pd.DataFrame, sites: pd.DataFrame) -> str:
    title, sites = "Whether one wrong counter decides an answer", _by_city(sites)
    if sites.empty:
        return page(title, "Not run yet.", footer=made_by("counters"))
    measured = _by_measure(sites, [], "marked", "found", "repaired")
    doubts = {
        "Site-years": measured["size", "marked"].astype("Int64"),
        "Marked as they stand": measured["mean", "marked"],
        "Made-up spells": measured["size", "found"].astype("Int64"),
        "Found": measured["mean", "found"],
        "Within 5% once found": measured["mean", "repaired"],
    }
    marked, found, repaired = measured["mean"].loc[ALL_SETS]
    years = sites[sites["kind"] == "year"].pivot_table("mean", ["data", "site"], "measure")
    years = years.reset_index().reindex(columns=list(_TRENDS)).astype({"places": int})
    return page(
        title,
        "The thresholds of these checks were chosen while looking at all six cities.",
        "## Doubted days",
        "A year that a site counted on 90% of the days, and that has no doubted day, gets a "
        "made-up spell of 20 to 90 days. Its counts are then 3 to 5 times too high, or a third of "
        "the truth. A spell is found if most of its days are doubted. The last column compares the "
        "year's counted days, with the doubted ones replaced, with the true counts. Over all "
        f"cities, {marked:.1%} of site-years are marked as they stand, {found:.1%} of the spells "
        f"are found, and {repaired:.1%} of those end within 5%.",
        pd.DataFrame(doubts).drop(ALL_SETS).rename_axis("City").reset_index(),
        "## The typical change",
        "The places, which are groups of co-located counters, are split into 500 random halves. "
        "Two halves agree if their changes differ by less than the root of their squared "
        "half-widths. Then up to 8 counters in turn read five times too high for 45 days. The gaps "
        "keep the values of one short fit of the whole city throughout. Over all rows, the halves "
        f"agree {years['halves_agree'].mean():.1%} of the time, and the median half-width is "
        f"{years['change_half_width'].median():.1f} points.",
        years.rename(columns=_TRENDS),
        footer=made_by("counters", sites=True),
    )


def _marks(rows: pd.DataFrame, sites: pd.DataFrame) -> str:
    title, sites = "Whether an AADB that is marked `publish` is right", _by_city(sites)
    if sites.empty:
        return page(title, "Not run yet.", footer=made_by("marks"))
    of_fits, weeks = sites[sites["kind"] != WEEK], sites[sites["kind"] == WEEK]
    sound = _by_measure(sites[sites["kind"] == SOUND], [], "published")
    cities = _marks_table(of_fits, []).drop(columns=["Marked publish", "Withheld"])
    cities["Sound AADBs"] = sound["size", "published"]
    cities["Sound ones marked publish"] = sound["mean", "published"]
    kinds = _marks_table(of_fits, ["kind"]).xs(ALL_SETS, level="data")
    kinds = kinds.reindex([x for x in (SOUND, *FAULTS) if x in kinds.index])
    return page(
        title,
        "[The rule](../docs/files.md#the-marks) was chosen on Zurich and Edinburgh, with other "
        "seeds. The other four cities had no part in it. It aims to mark 85% of the sound AADBs "
        "`publish`, and to have at most 2% of those so marked over 25% off.",
        "A site-year is *sound* if it counted 80% of the days and has no doubted day, in a year of "
        "which the data cover three quarters. Its truth is its average as published, with day "
        "factors in its gaps, so a real fault that no check doubts passes for true. In each fit, "
        "a quarter of the sites get a made-up fault in one such year. The city is then checked and "
        "fitted as usual, with one chain of 30 + 30 sweeps. A sound year is counted again in each "
        "fit, also where the same site has a fault in another year.",
        "## By city",
        "The shares are of all scored AADBs, sound or not, unless a heading says otherwise. "
        "Paris's data run from September to September, so as they stand no AADB there is marked "
        "`publish`. Here its dates are moved to start in January. It then has a single year, and "
        "nothing shows a counter that is wrong throughout it.",
        cities.rename_axis("City").reset_index(),
        "## By fault",
        "A fault lasts from two weeks to the whole year, and a wrong count is 1.5 to 5 times too "
        "high or low. A drift reaches 1.5 to 3 times by the year's end. A counter that is wrong "
        "from installation has no earlier counts, and is off by 1.5 to 10 times for 21 to 180 "
        "days. Few days are 1 to 150. A dead counter's AADB is often right, since its days are "
        "dropped and filled. A counter that is wrong by the same factor all its life cannot be "
        "found.",
        kinds.rename_axis("Fault").reset_index(),
        "## Short counts",
        "In each fit, a fifth of the places are left out of the counters. `expand` is given the "
        "daily totals of one true week of theirs in each year.",
        _marks_table(weeks, []).rename_axis("City").reset_index(),
        footer=made_by("marks", sites=True),
    )


def _marks_table(sites: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    measured = _by_measure(sites, keys, "wrong", "published", "withheld", "published_wrong")
    columns = {
        "AADBs": measured["size", "wrong"].astype("Int64"),
        "Over 25% off": measured["mean", "wrong"],
        "Marked publish": measured["mean", "published"],
        "Withheld": measured["mean", "withheld"],
        "Number marked publish": measured["size", "published_wrong"].fillna(0).astype(int),
        "Of those, over 25% off": measured["mean", "published_wrong"],
    }
    return pd.DataFrame(columns)


def _over_factoring(sites: pd.DataFrame) -> dict[str, str]:
    errors = sites[sites["site"] != "all"]
    errors = errors.assign(name=errors["measure"], error=errors["mean"] * errors["cells"])
    cells = {}
    for peer, heading in _PEERS.items():
        table = ratios(errors, "error", over=f"log_error_{peer}").set_index("name")
        cells[heading] = with_interval(table.loc["log_error_expand"])
    return cells


def _three_rules(values: pd.Series, measure: str) -> str:
    return " / ".join(f"{100 * values[f'{measure}_{rule}']:.1f}" for rule in ("expand", *_PEERS))


def _short_counts(rows: pd.DataFrame, sites: pd.DataFrame) -> str:
    title, sites = "How well short counts are expanded", _by_city(sites)
    if sites.empty:
        return page(title, "Not run yet.", footer=made_by("short-counts"))
    measured = _by_measure(sites, ["kind"], *sites["measure"].unique())
    pooled, cities = [], []
    for length in (x for x in _LENGTHS if x in measured.index):
        alike = sites[sites["kind"] == length]
        coverage = measured["mean", "covered"][length, ALL_SETS]
        pooled.append({"Count": length, **_over_factoring(alike), "95% coverage": coverage})
        for city, own in alike.groupby("data"):
            mean = measured["mean"].loc[length, city]
            median = own[own["site"] == "all"].set_index("measure")["median"]
            row = {
                "Count": length,
                "City": city,
                "Sites": own.loc[own["site"] != "all", "site"].nunique(),
                "Windows": int(measured["size", "covered"][length, city]),
                **_over_factoring(own),
                "Log error": _three_rules(mean, "log_error"),
                "Mean error": _three_rules(mean, "error"),
                "Median error": _three_rules(median, "error"),
                "CRPS, % of the AADB": 100 * mean["relative_crps"],
                "95% coverage": mean["covered"],
                "Median half-width, %": 100 * median["relative_half_width"],
            }
            cities.append(row)
    table = pd.DataFrame(cities).set_index(["Count", "City"])
    return page(
        title,
        "Each city's counters are split into 4 folds, with co-located ones together. Each fold is "
        "left out of a fit with two chains of 60 + 50 sweeps. Its sites that counted 80% of the "
        "days are then expanded from each of up to 24 windows of each length, spread through the "
        "year. A window starts on a Tuesday, Wednesday or Thursday. Two hours are 16:00 to 18:00, "
        "and twelve are 07:00 to 19:00. The years are 2024 in Baden-Württemberg, 2019 in Montreal, "
        "and the last 365 days in Edinburgh and Paris. The method's constants were chosen on "
        "Baden-Württemberg in 2022, Montreal in 2020 and Edinburgh, starting from a study of these "
        "same four sets.",
        "The *median factor* is the column `factored`. *Factor groups* follow the idea of the "
        "Traffic Monitoring Guide: the counters are clustered into 3 groups by their hourly "
        "shapes, and a count takes the mean factor of the group that its own hours most resemble.",
        "## Our error over that of factoring",
        "The error is the mean absolute log ratio to the true AADB, so a ratio below 1 is better. "
        "The 95% intervals resample the sites, in pairs. The first table has the geometric mean of "
        "the cities' ratios, as the leaderboard does, and the coverage over all windows.",
        pd.DataFrame(pooled),
        table.loc[:, :"Over the factor groups"].reset_index(),
        "## The errors themselves",
        "Each cell gives, in percent: ours / the median factor / factor groups.",
        table.loc[:, "Log error":"Median error"].reset_index(),
        "## Our intervals",
        table.loc[:, "CRPS, % of the AADB":].reset_index(),
        footer=made_by("short-counts", sites=True),
    )


def _street_table(rows: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    """Each place's and method's means over the seeds, in the page's order."""
    table = means(rows, ["model"], list(headings)).set_index(["data", "model"])
    places = sorted(set(rows["data"]), key=lambda label: _PLACES.index(name_in(label)))
    order = [(x, method) for x in places for method in _METHODS if (x, method) in table.index]
    return (
        table.loc[order, list(headings)].rename(columns=headings).rename_axis(["Place", "Method"])
    )


def _streets(rows: pd.DataFrame, sites: pd.DataFrame) -> str:
    # us_sites has no streets to go without.
    rows = rows[(rows["data_name"] != "us_sites") | (rows["model"] != "interpolate streets=False")]
    headings = {"mae": "MAE", "crps": "CRPS", "coverage95": "95% coverage", "width95": "95% width"}
    crossed = _street_table(rows[rows["task"] == "cross_validation"], headings)
    sites = sites[sites["task"] == "cross_validation"]
    counts, over = [], []
    for place, method in crossed.index:
        own = sites[(sites["data"] == place) & sites["name"].isin(["interpolate", method])]
        ours = ratios(own, "error", over=method).query("name == 'interpolate' and name != @method")
        counts.append(own["site"].nunique())
        over.append(with_interval(ours.iloc[0]) if len(ours) else None)
    crossed.insert(0, "Sites", counts)
    crossed.insert(2, "Our MAE over it", over)
    headings = {"mae": "MAE", "total_ratio": "Predicted total over the true total"}
    headings["coverage95"] = "95% coverage"
    quiet = _street_table(rows[rows["task"] == "quiet_sites"], headings)
    absent = [f"`{place}`" for place in _PLACES if place not in set(rows["data_name"])]
    return page(
        "How well uncounted streets are predicted",
        "Every method gets the coordinates and the same features of the streets. The US sites have "
        "no lines, and have Strava's and StreetLight's counts instead. The features and the model "
        "were chosen on Cambridgeshire and on 700 of Toronto's sites. The two tree methods run at "
        "common settings that were not tuned. Toronto's AADBs are estimates from 14-hour counts of "
        "whole junctions. Its files cannot be fetched, so its rows stay as they are unless "
        "`make streets TORONTO=FOLDER` names them. [Files](../docs/files.md#named-data-sets) "
        "credits the others' publishers.",
        *([f"**Absent, since they have no runs:** {', '.join(absent)}."] if absent else []),
        "## Cross-validation",
        "There are five folds and two seeds, and sites within 150 m of each other are held out "
        "together. A ratio below 1 favours our street model, that of `stdglm interpolate`. Its "
        "95% interval resamples the sites.",
        crossed.reset_index(),
        "## When only the busier half is known",
        "The quieter half of the sites, by their true AADB, is predicted from the busier half. "
        "This is harder than any real choice of sites, since no quiet street is ever seen. Every "
        "method then predicts far too much, and its intervals do not hold.",
        quiet.reset_index(),
        footer=made_by("streets", sites=True),
    )


class StudyPage(NamedTuple):
    text: Callable[[pd.DataFrame, pd.DataFrame], str]  # from its runs, and their rows of sites.csv
    tasks: list[str]
    models: list[str]
    seeds: list[int]
    sets: list[str] = CITIES

    def rows(self, runs: Runs) -> pd.DataFrame:
        return runs.where(data_name=self.sets, task=self.tasks, model=self.models, seed=self.seeds)


STUDIES = {
    "counters": StudyPage(
        _counters, ["wrong_counters"], ["factor chains=1 warmup=60 draws=40"], [0]
    ),
    "marks": StudyPage(_marks, ["marks"], ["factor chains=1 warmup=30 draws=30"], [0]),
    "short-counts": StudyPage(_short_counts, ["expansion"], ["factor warmup=60 draws=50"], [0]),
    "streets": StudyPage(_streets, ["cross_validation", "quiet_sites"], _METHODS, [0, 1], _PLACES),
}
