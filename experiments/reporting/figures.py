"""The figures. One that needs a run's own files, or the counts, is drawn only if they are here."""

import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from experiments.reporting import paper
from experiments.reporting.grid import grid_figure, grid_runs
from experiments.reporting.montreal import SAMPLERS, on_paper_split
from experiments.reporting.plotting import COLOURS, new_grid
from experiments.reporting.pooled import TASK_TITLES
from experiments.reporting.ranking_figures import ranking_figures
from experiments.reporting.runs import Runs
from experiments.reporting.scaling import scaling_figure, scaling_runs
from experiments.reporting.simulation import SYNTHETIC
from experiments.reporting.splits import ranked_runs
from experiments.reporting.titles import title
from experiments.running.tracking import Store
from stdglm.datasets.authors import montreal, paper_split
from stdglm.datasets.paper_meshes import MESHES, synthetic_sites
from stdglm.errors import NotInstalled
from stdglm.intake.mesh import read_mesh

_SIMULATED = {"dense": "dense", "sparse": "sparse mesh=authors-376"}  # with their labels
Fetch = Callable[..., pd.DataFrame]


class NotInStore(Exception):
    pass


def draw_figures(
    runs: Runs, scores: pd.DataFrame, store: Store | None
) -> Iterator[tuple[str, Figure]]:
    stored = {run.info.run_id for run in store.runs("status = 'FINISHED'")} if store else set()

    def fetch(name: str, **labels: str) -> pd.DataFrame:
        run_id = runs.first(**labels).get("run_id")
        if store is None or run_id not in stored:
            raise NotInStore
        with tempfile.TemporaryDirectory() as folder:
            return pd.read_csv(store.artifact(run_id, f"{name}.csv", folder))

    drawings: dict[str, Callable[[], Figure]] = {
        "meshes": _meshes,
        "intercepts": lambda: _states(fetch, "mu", "μ at site"),
        "theta": lambda: _states(fetch, "theta", "θ"),
        "gaps": lambda: _predictions(fetch, "imputed"),
        "new-sites": lambda: _predictions(fetch, "interpolated"),
        "four-tasks": lambda: _four_tasks(fetch),
        "traces": lambda: _traces(fetch),
        "montreal": _montreal,
        "aadb-map": lambda: _aadb_map(fetch),
    }
    yield from ranking_figures(ranked_runs(runs), scores)
    if len(timed := scaling_runs(runs)):
        yield "scaling", scaling_figure(timed)
    if len(swept := grid_runs(runs)):
        yield "grid", grid_figure(swept)
    for name, draw in drawings.items():
        try:
            yield name, draw()
        except (NotInStore, NotInstalled):
            continue


def _band(axes: Any, x: Any, rows: pd.DataFrame, method: str) -> None:
    axes.fill_between(x, rows["q2.5"], rows["q97.5"], color=COLOURS[method], alpha=0.25, lw=0)
    axes.plot(x, rows["median"], color=COLOURS[method], lw=1, label=title(method))
    axes.plot(x, rows["truth"], "k.", ms=2.5)


def _meshes() -> Figure:
    figure, grid = new_grid(1, 3, 3.9)
    sites = synthetic_sites()
    for axes, nodes in zip(grid[0], (112, 376, 551)):
        mesh = read_mesh(*MESHES[f"authors-{nodes}"])
        axes.triplot(*np.transpose(mesh["nodes"]), mesh["triangles"], color="grey", lw=0.4)
        axes.plot(*sites.T, "r.", ms=1.2)
        axes.set(title=f"{nodes} nodes, {len(sites):,} sites", aspect="equal")
    return figure


def _states(fetch: Fetch, name: str, label: str) -> Figure:
    tables = {m: fetch(name, **SYNTHETIC, model=label) for m, label in _SIMULATED.items()}
    count = tables["dense"]["series"].nunique()
    figure, grid = new_grid(count, 2, 1 + 1.6 * count, sharex=True, sharey="row")
    for column, (method, table) in zip(grid.T, tables.items()):
        for axes, (series, rows) in zip(column, table.groupby("series")):
            _band(axes, rows["step"], rows, method)
            axes.set_ylabel(f"{label} {series + 1}")
        column[0].set_title(title(_SIMULATED[method]))
    figure.supxlabel("Day. The truth is in black, with the posterior median and 95% interval")
    return figure


def _four_tasks(fetch: Fetch) -> Figure:
    """The first sites by name in each task."""
    figure, grid = new_grid(4, 3, 9)
    for method, label in _SIMULATED.items():
        table = fetch("scores", **SYNTHETIC, model=label)
        days = pd.to_datetime(table["time"]) - pd.Timestamp("2020-12-31")
        for row, (task, cells) in zip(grid, table.set_index(days.dt.days).groupby("kind")):
            for axes, (site, rows) in zip(row, cells.groupby("site")):
                rows = rows.reindex(range(rows.index.min(), rows.index.max() + 1))
                _band(axes, rows.index, rows[["truth", "median", "q2.5", "q97.5"]] + 1, method)
                axes.set(title=f"{TASK_TITLES[task]}: {site}", yscale="log")
    grid[0, 0].legend()
    figure.supxlabel("Day. Held-out counts are in black, with the median and 95% interval")
    figure.supylabel("Count + 1")
    return figure


def _traces(fetch: Fetch) -> Figure:
    figure, grid = new_grid(8, 4, 12)
    pairs = grid.reshape(-1, 2)
    for side, (sampler, label) in enumerate(SAMPLERS.items()):
        draws = fetch("draws", **on_paper_split(50), model=label)
        for pair, (name, printed) in zip(pairs, paper.TABLE4["mean"].items()):
            pair[side].plot(draws.pivot(index="draw", columns="chain", values=name), lw=0.4)
            pair[side].axhline(printed, color="k", lw=0.8)
            pair[side].set_title(f"{name}, {sampler}", fontsize=9)
            pair[1].sharey(pair[0])
    figure.supxlabel("Iteration after warm-up. Each chain has its own colour")
    return figure


def _montreal() -> Figure:
    panel = montreal()
    figure, ((places, season), (week, lags)) = new_grid(2, 2, 7.5)
    lost = paper_split(panel, 50).sum(axis=0) / panel.observed.sum(axis=0)
    roles = {"fitted": lost == 0, "with gaps": (lost > 0) & (lost < 1), "new": lost == 1}
    for (role, chosen), marker in zip(roles.items(), ".s^"):
        places.plot(*panel.coordinates[chosen].T, marker, label=f"{chosen.sum()} {role}")
    places.set(title="The sites of the paper's split", xlabel="km east", ylabel="km north")
    places.set_aspect("equal", "datalim")
    places.legend()
    logs = pd.DataFrame(np.log(panel.counts), panel.times)
    logs -= logs.mean()
    city = logs.mean(axis=1)
    for year, days in city.groupby(panel.times.year):
        season.plot(days.index.day_of_year, days, lw=0.8, label=year)
    season.set(title="Mean log count, less each site's own mean", xlabel="Day of the year")
    season.legend()
    by_weekday = [days for _, days in city.groupby(panel.times.day_of_week)]
    week.boxplot(by_weekday, tick_labels=["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
    week.set_title("The same, by weekday")
    steps = range(1, 22)
    lags.bar(steps, [logs.corrwith(logs.shift(lag, "D")).mean() for lag in steps])
    lags.set(
        title="Autocorrelation, the mean over sites", xlabel="Lag, days", xticks=[1, 7, 14, 21]
    )
    return figure


def _predictions(fetch: Fetch, task: str) -> Figure:
    """The first sites by name, over the last season: none is picked for looking good."""
    tables = {
        m: fetch("scores", **on_paper_split(50), model=m).query(f"kind == '{task}'")
        for m in ("dense_printed", "dense", "factor")
    }
    sites = sorted(tables["dense"]["site"].unique())[:4]
    figure, grid = new_grid(len(sites), len(tables), 7, sharex=True, sharey="row")
    for column, (method, table) in zip(grid.T, tables.items()):
        table = table.set_index(pd.to_datetime(table["time"]))
        table = table[table.index.year == table.index.year.max()]
        for axes, site in zip(column, sites):
            rows = table[table["site"] == site].asfreq("D")
            _band(axes, rows.index, rows, method)
            axes.set(ylabel=f"{site}, a day", ylim=(0, 2.2 * max(rows["truth"].max(), 1)))
            axes.xaxis.set_major_formatter(
                ConciseDateFormatter(AutoDateLocator(), show_offset=False)
            )
        column[0].set_title(title(method))
    figure.supxlabel(
        f"Montreal, {table.index.year.max()}: held-out counts in black, with the {task} "
        "median and 95% interval"
    )
    return figure


def _aadb_map(fetch: Fetch) -> Figure:
    figure, grid = new_grid(2, 2, 9, sharex=True, sharey=True)
    for row, method in zip(grid, ("dense", "factor")):
        table = fetch("aadb", data="montreal_map", task="full", model=method)
        table = table[table["year"] == table["year"].max()]
        short = table["site"].str.startswith("short")
        groups = [(table[short], "^", "short-term sites"), (table[~short], "o", "counters")]
        for axes, key, name in zip(row, ("median", "sd"), ("AADB", "its standard deviation")):
            for part, marker, label in groups:
                style = {"c": part[key].clip(lower=30), "marker": marker, "norm": LogNorm(30, 5000)}
                label = f"{len(part)} {label}"
                points = axes.scatter(part["longitude"], part["latitude"], 28, label=label, **style)
            aspect = 1 / np.cos(np.radians(table["latitude"].mean()))
            axes.set(title=f"{title(method)}: {name}, season {table['year'].max()}", aspect=aspect)
    grid[0, 0].legend(loc="upper left")
    grid[0, 0].locator_params("x", nbins=4)
    figure.colorbar(points, ax=grid, label="Bicycles a day", extend="both", shrink=0.6)
    figure.supxlabel("Longitude")
    figure.supylabel("Latitude")
    return figure
