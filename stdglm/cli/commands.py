"""What `stdglm check`, `fit` and `predict` do and print."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stdglm import api
from stdglm.answers.fit import Fit
from stdglm.answers.products import Products
from stdglm.atomic import check_writable, replacing
from stdglm.cli.output import refuse_overwriting, remark
from stdglm.errors import FitWarning, InputError
from stdglm.intake.take import Intake, take_in
from stdglm.intake.targets import target_of
from stdglm.mcmc.checkpoints import kept_until_done
from stdglm.mcmc.workers import count_workers, shared_map
from stdglm.models.registry import make_model
from stdglm.page.render import render
from stdglm.page.sentences import describe_backtest, describe_trend
from stdglm.phrases import condensed
from stdglm.reading import account
from stdglm.reading.options import Reading
from stdglm.reading.sites.streets import read_streets
from stdglm.results import storage
from stdglm.results.diagnostics import without_aadb
from stdglm.results.geojson import as_geojson
from stdglm.spreadsheet import write_csv

_OUTPUTS = (
    "fit.nc",
    "report.html",
    "aadb.geojson",
    "summary.csv",
    "predictions.csv",
    "aadb.csv",
    "trend.csv",
    "monthly.csv",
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


def check(
    files: list[Path],
    sites: Path | None,
    out: Path | None,
    save: Path | None,
    step: str,
    reading: dict[str, Any],
) -> None:
    refuse_overwriting([out, save], [*files, sites])
    refuse_overwriting([out], [save])
    options = Reading.of(reading)
    intake = take_in(
        files, sites, step=step, options=options, keep_outages=True, seek_coordinates=False
    )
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
    marked = [
        f"{problem}{' [outage: fit treats it as missing]' * problem.outage}" for problem in problems
    ]
    _section("Data problems", marked or ["None found."])
    written = [path for path in (out, save) if path is not None]
    with replacing(*written) as drafts:
        if out is not None:
            write_csv(counts, drafts[0])
        if save is not None:
            drafts[-1].write_text(account.saved_text(options, notes), encoding="utf-8")
    for path in written:
        print(f"Wrote {path}.")


def fit(
    inputs: UserFiles, out: Path, forecast: int, model: str, options: dict[str, Any], test: bool
) -> None:
    read = [*inputs.files, inputs.sites, inputs.covariates, inputs.streets]
    refuse_overwriting([out / name for name in _OUTPUTS], read)
    check_writable(out)
    if "harmonics" in options:
        options["harmonics"] = _harmonics(options["harmonics"])
    workers = count_workers(max(options["chains"], 1), options["workers"])
    with kept_until_done(out / ".checkpoints") as checkpoints:
        # The other processes start up while this one reads.
        with shared_map(workers, preload="stdglm.models.registry"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Do not trust", FitWarning)  # it is printed below
            intake = _take_in(inputs, model, options.get("family"))
            panel = intake.panel
            target = panel.extended(forecast=forecast)  # fails now if a covariate is missing
            streets = [] if inputs.streets is None else read_streets(inputs.streets, panel.sites)
            remark([*condensed(intake.notes.left_out), *map(str, intake.problems)])
            result = api.fit(panel, model=model, checkpoints=checkpoints, **options)
            backtest = result.backtest(workers, progress=True) if test else None
        products = Products.of(result, target, backtest)
        written = _write(out, result, products, render(result, products, intake, streets))

    shown = without_aadb(result.summary())
    print(shown.to_string(index=False, float_format=lambda x: f"{x:.4g}"))
    lines = [*describe_trend(products.trend), *describe_backtest(backtest, inputs.step)]
    print("", *lines, result.diagnose(), *products.caveats, sep="\n")
    print(f"Wrote {', '.join(written)} into {out}.")


def _write(out: Path, result: Fit, products: Products, page: str) -> tuple[str, ...]:
    aadb = products.aadb.drop(columns="cause")
    tables = [result.summary(), products.predictions, aadb, products.trend, products.monthly]
    tables += [] if products.backtest is None else [products.backtest]
    names = _OUTPUTS[: 3 + len(tables)]
    with replacing(*(out / name for name in names)) as (saved, report, points, *drafts):
        for table, draft in zip(tables, drafts):
            write_csv(table, draft)
        storage.write(saved, result.panel, result.model, result.schedule, result.posterior)
        report.write_text(page, encoding="utf-8")
        points.write_text(as_geojson(aadb, result.panel.sites), encoding="utf-8")
    if products.backtest is None:  # an earlier one would describe another fit
        (out / "backtest.csv").unlink(missing_ok=True)
    return names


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
    with replacing(out) as (draft,):
        write_csv(result.predictive_over(target).table(), draft)
    remark(
        result.model.caveats(target) + [str(result.diagnose())] * (not result.diagnose().trusted)
    )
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
