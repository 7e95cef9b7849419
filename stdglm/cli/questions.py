"""What `stdglm expand`, `stdglm impact` and `stdglm interpolate` do and print."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stdglm import api
from stdglm.answers.expand import expansion_of
from stdglm.answers.interpolate import interpolation_tables
from stdglm.atomic import check_writable, replacing, write_all
from stdglm.cli.output import refuse_overwriting, remark
from stdglm.errors import FitWarning, InputError
from stdglm.intake.site_traits import published_panel
from stdglm.page.expansion import describe_accuracy, describe_expansion, render_expansion
from stdglm.page.impact_plot import plot_impact
from stdglm.page.sentences import describe_impact
from stdglm.phrases import condensed
from stdglm.reading.options import Reading
from stdglm.results.geojson import as_geojson
from stdglm.spreadsheet import csv_text, write_csv


def expand(
    files: list[Path], folder: Path, sites: Path | None, out: Path, reading: dict[str, Any]
) -> None:
    names = ("aadb.csv", "accuracy.csv", "aadb.geojson", "report.html")
    _check_folder(out, names, [*files, sites])
    fit = api.load(folder)
    table, short = expansion_of(files, fit, sites, reading)
    accuracy = fit.accuracy()
    points, page = (
        as_geojson(table, short.sites.iloc[:, :2]),
        render_expansion(table, accuracy, short, fit),
    )
    write_all(
        {
            out / name: text
            for name, text in zip(names, (csv_text(table), csv_text(accuracy), points, page))
        }
    )
    remark(condensed(short.notes.left_out))
    print(*describe_expansion(table), *describe_accuracy(accuracy), sep="\n")
    print(f"Wrote {', '.join(names)} into {out}.")


def _check_folder(out: Path, names: Sequence[str], inputs: Sequence[Path | None]) -> None:
    refuse_overwriting([out / name for name in names], inputs)
    check_writable(out)
    if (out / "fit.nc").exists():
        raise InputError(
            f"{out} holds a fit, whose aadb.csv would be replaced. Choose another --out."
        )


def impact(files: list[Path], sites: Path | None, out: Path, options: dict[str, Any]) -> None:
    outputs = [out / name for name in ("impact.csv", "placebos.csv", "impact.png")]
    refuse_overwriting(outputs, [*files, sites, options["covariates"], options["corrections"]])
    check_writable(out)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The .* rests on", FitWarning)  # it is printed below
        result = api.impact(files, sites, **options)
    with replacing(*outputs) as (table, placebos, plot), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name may be in a script that the font lacks
        write_csv(result.table, table)
        write_csv(result.placebos, placebos)
        plot_impact(result).savefig(plot, dpi=110)
    print(*describe_impact(result.table), "", *result.notes, sep="\n")
    print(f"Wrote {', '.join(path.name for path in outputs)} into {out}.")


def interpolate(
    sites: Path, column: str, covariates: list[str], out: Path, seed: int, reading: dict[str, Any]
) -> None:
    outputs = [out / name for name in ("aadb.csv", "summary.csv", "aadb.geojson")]
    refuse_overwriting(outputs, [sites])
    check_writable(out)
    if (out / "fit.nc").exists():
        raise InputError(
            f"{out} holds a fit, whose aadb.csv would be replaced. Choose another --out."
        )
    panel, notes = published_panel(sites, column, covariates, Reading.of(reading))
    table, summary = interpolation_tables(panel, seed)
    with replacing(*outputs) as drafts:
        write_csv(table, drafts[0])
        write_csv(summary, drafts[1])
        drafts[2].write_text(as_geojson(table, panel.sites), encoding="utf-8")
    remark(notes.left_out)
    print(*notes.understood, "", sep="\n")
    print(summary.to_string(index=False, float_format=lambda x: f"{x:.4g}"), end="\n\n")
    given = table["given"].notna().sum()
    print(f"Predicted {len(table) - given:,} sites from {given:,} given AADBs.")
    print(f"Wrote {', '.join(path.name for path in outputs)} into {out}.")
