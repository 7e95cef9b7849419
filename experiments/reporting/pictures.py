"""The manual's pictures, from the manual's own commands.

python -m experiments.reporting.pictures [PAGE ...]
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

DOCS = Path("docs")
# For each page, its pictures of report.html: the element, and what is chosen first.
_SHOTS: dict[str, list[tuple[str, str, dict[str, str]]]] = {
    "tutorial": [("aadb", ".map-first", {})],
    "short-counts": [("short-counts", "#when", {})],
    "bad-counter": [("bad-counter", "#series", {"#site": "Commerce Street West"})],
    "three-stages": [("three-stages", "#street-map", {})],
    "every-street": [("every-street", "#street-map", {})],
    "trend": [("trend", "#trend", {})],
    "holidays": [("holidays", "#series", {"#site": "30 Queen Street", "#period": "2025"})],
}
_FOLDERS = {"short-counts": "expanded", "three-stages": "map", "every-street": "map"}


def run_page(page: Path, folder: Path, more: str = "") -> None:
    """Run a page's blocks of shell and Python. `more` is added to each command that samples."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    wrapper = (
        f'stdglm() {{ case $1 in fit|impact) set -- "$@" {more};; esac; command stdglm "$@"; }}'
    )
    for language, code in re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.S):
        words = (
            ["bash", "-ec", f"{wrapper}\n{code}"]
            if language == "sh"
            else [sys.executable, "-c", code]
        )
        subprocess.run(words, cwd=folder, env=os.environ | {"PATH": path}, check=True)


def _photograph(report: Path, name: str, element: str, choices: dict[str, str]) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1130, "height": 900})
        page.goto(report.as_uri())
        for control, label in choices.items():
            page.select_option(control, label=label)
        page.locator(element).screenshot(path=DOCS / f"pictures/{name}.png")


def _plot_streets(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes, table = figure.subplots(), table.sort_values("median")
    axes.hlines(table["site"], table["q2.5"], table["q97.5"], "C1")
    axes.scatter(
        table["median"], table["site"], c=table["given"].isna().map({True: "C1", False: "C0"})
    )
    axes.set(
        xscale="log", xlabel="AADB: given in blue, and predicted in orange with its 95% interval"
    )
    axes.xaxis.set_major_formatter("{x:,.0f}")
    return figure


def main(names: list[str]) -> None:
    for page in (DOCS / "tutorial.md", DOCS / "three-stages.md", *sorted(DOCS.glob("how-to/*.md"))):
        if names and page.stem not in names:
            continue
        with tempfile.TemporaryDirectory() as scratch:
            folder, picture = Path(scratch), DOCS / f"pictures/{page.stem}.png"
            picture.parent.mkdir(exist_ok=True)
            run_page(page, folder)
            for shot in _SHOTS.get(page.stem, ()):
                _photograph(folder / _FOLDERS.get(page.stem, "results") / "report.html", *shot)
            if page.stem == "impact":
                shutil.copy(folder / "lane/impact.png", picture)
            if page.stem == "uncounted-streets":
                _plot_streets(pd.read_csv(folder / "streets/aadb.csv")).savefig(picture, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1:])
