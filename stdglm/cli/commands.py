"""What `stdglm check`, `fit` and `predict` do and print."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from stdglm import api
from stdglm.answers.aadb import UNWRITTEN
from stdglm.answers.fit import Fit
from stdglm.answers.products import Products
from stdglm.atomic import check_writable, write_all
from stdglm.cli.output import refuse_overwriting, remark
from stdglm.errors import FitWarning, InputError
from stdglm.intake.holidays import describe_calendar
from stdglm.intake.streets import with_streets
from stdglm.intake.take import Intake, take_in, take_in_to_check
from stdglm.intake.targets import target_of
from stdglm.mcmc.checkpoints import kept_until_done
from stdglm.mcmc.workers import count_workers, shared_map
from stdglm.models.registry import make_model
from stdglm.page.render import render
from stdglm.page.sentences import describe_backtest, describe_doubts, describe_trend
from stdglm.page.tiles import Tiles
from stdglm.phrases import condensed
from stdglm.reading import account
from stdglm.reading.options import Reading
from stdglm.results.diagnostics import without_aadb
from stdglm.results.geojson import as_geojson
from stdglm.spreadsheet import csv_text

_OUTPUTS = (
    "fit.nc",
    "report.html",
    "aadb.geojson",
    "summary.csv",
    "predictions.csv",
    "aadb.csv",
    "trend.csv",
    "monthly.csv",
    "problems.csv",
    "backtest.csv",
)


@dataclass(frozen=True)
class UserFiles:
    files: list[Path]
    sites: Path | None
    covariates: Path | None
    site_covariates: list[str]
    step: str
    keep_outages: bool
    reading: dict[str, Any]
    aadb_column: str | None
    country: str | None
    streets: Path | None
    corrections: Path | None
    street_covariates: list[str]


def check(
    files: list[Path],
    sites: Path | None,
    corrections: Path | None,
    step: str,
    reading: dict[str, Any],
    out: Path | None,
    save: Path | None,
    listing: Path | None,
) -> None:
    refuse_overwriting([out, save, listing], [*files, sites, corrections])
    refuse_overwriting([out], [save, listing])
    refuse_overwriting([save], [listing])
    options = Reading.of(reading)
    intake = take_in_to_check(files, sites, corrections, step, options)
    problems, counts, notes = intake.problems, intake.counts.dropna(), intake.notes
    by_site = counts.groupby("site", sort=False).agg(
        first=("time", "min"),
        last=("time", "max"),
        **{f"{step}s": ("count", "size")},
        total=("count", "sum"),
    )
    _section("Understood", notes.understood)
    _section("Columns", account.describe_columns(notes))
    _section("Left out or changed", notes.left_out)
    _section("The sum of the counts", account.describe_sums(notes))
    print(f"{len(by_site):,} sites, {len(counts):,} site-{step}s:")
    print(
        by_site.round({"total": 0})
        .astype({"total": "int64"})
        .reset_index()
        .to_string(index=False, max_rows=100),
        end="\n\n",
    )
    _section("Corrections", [f"{x.site}, {x.dates}: {x.deed}" for x in intake.panel.corrections])
    marked = [f"{x} [outage: fit treats it as missing]" if x.outage else str(x) for x in problems]
    _section("Data problems", marked or ["None found."])
    texts = {}
    if out is not None:
        texts[out] = csv_text(counts)
    if save is not None:
        texts[save] = account.saved_text(options, notes)
    if listing is not None:
        texts[listing] = csv_text(intake.problems_table(outages_kept=False))
    write_all(texts)
    for path in texts:
        print(f"Wrote {path}.")


def fit(
    inputs: UserFiles,
    out: Path,
    forecast: int,
    model: str,
    options: dict[str, Any],
    test: bool,
    tiles: Tiles,
) -> None:
    read = [*inputs.files, inputs.sites, inputs.covariates, inputs.streets]
    # The user's edits of an earlier problems.csv stay as they are.
    edited = (
        inputs.corrections is not None
        and inputs.corrections.resolve() == (out / "problems.csv").resolve()
    )
    refuse_overwriting(
        [out / name for name in _OUTPUTS], read if edited else [*read, inputs.corrections]
    )
    check_writable(out)
    if "harmonics" in options:
        options["harmonics"] = _harmonics(options["harmonics"])
    workers = count_workers(max(options["chains"], 1), options["workers"])
    with kept_until_done(out / ".checkpoints") as checkpoints:
        # The other processes start up while this one reads.
        with shared_map(workers, preload="stdglm.models.registry"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Do not trust", FitWarning)  # it is printed below
            intake = _take_in(inputs, model, options.get("family"))
            panel, streets = intake.panel, np.zeros(0, object)
            if inputs.streets is not None:
                panel, streets = with_streets(
                    panel, inputs.streets, inputs.street_covariates, intake.notes
                )
            target = panel.extended(forecast=forecast)  # fails now if a covariate is missing
            remark([*condensed(intake.notes.left_out), *map(str, intake.problems)])
            result = api.fit(panel, model=model, checkpoints=checkpoints, **options)
            backtest = result.backtest(workers, progress=True) if test else None
        products = Products.of(result, target, backtest)
        files = _files(result, products, intake) | {
            "report.html": render(result, products, intake, streets, tiles)
        }
        if edited:
            del files["problems.csv"]
        stale = [out / "backtest.csv"] * (backtest is None)  # it would describe another fit
        write_all({out / name: content for name, content in files.items()}, stale, costly=True)

    shown = without_aadb(result.summary())
    print(shown.to_string(index=False, float_format=lambda x: f"{x:.4g}"))
    lines = [*describe_trend(products.trend), *describe_doubts(products.aadb)]
    lines += describe_backtest(backtest, inputs.step)
    lines += describe_calendar(panel, target.times[-1])
    print("", *lines, result.diagnose(), *products.caveats, sep="\n")
    print(f"Wrote {', '.join(files)} into {out}.")


def _files(result: Fit, products: Products, intake: Intake) -> dict[str, str | bytes]:
    aadb = products.aadb.drop(columns=UNWRITTEN)
    tables = {
        "aadb.csv": aadb,
        "trend.csv": products.trend.table,
        "monthly.csv": products.monthly,
        "predictions.csv": products.predictions,
        "problems.csv": intake.problems_table(intake.outages_kept),
        "summary.csv": result.summary(),
    }
    if products.backtest is not None:
        tables["backtest.csv"] = products.backtest
    files: dict[str, str | bytes] = {name: csv_text(table) for name, table in tables.items()}
    files["aadb.geojson"] = as_geojson(aadb, result.panel.sites)
    files["fit.nc"] = result.as_bytes()
    return files


def _take_in(inputs: UserFiles, model: str, family: str | None) -> Intake:
    return take_in(
        inputs.files,
        inputs.sites,
        inputs.covariates,
        site_covariates=inputs.site_covariates,
        aadb_column=inputs.aadb_column,
        country=inputs.country,
        step=inputs.step,
        options=Reading.of(inputs.reading).for_family(family),
        keep_outages=inputs.keep_outages,
        corrections=inputs.corrections,
        hours=make_model(model, {}).uses_hours,
    )


def predict(
    folder: Path,
    out: Path,
    sites: Path | None,
    forecast: int,
    covariates: Path | None,
    reading: dict[str, Any],
) -> None:
    refuse_overwriting([out], [folder, folder / "fit.nc", sites, covariates])
    result = api.load(folder)
    target = target_of(result.panel, sites, forecast, covariates, Reading.of(reading))
    write_all({out: csv_text(result.predictive_over(target).table())})
    remark(result.model.caveats(target))
    if not result.diagnose().trusted:
        remark([str(result.diagnose())])
    print(f"Wrote {out}.")


def _harmonics(text: str) -> list[tuple[float, float]]:
    try:
        pairs = [pair.split(":") for pair in text.split(",") if text != "none"]
        return [(float(period), float(order)) for period, order in pairs]
    except ValueError as error:
        raise InputError(f"harmonics is '{text}'. Write it like 7:2,365.25:1, or none.") from error


def _section(title: str, lines: list[str]) -> None:
    if lines:
        print(f"{title}:", *(f"- {line}" for line in lines), "", sep="\n")
