"""How time and memory grow with sites, days and mesh nodes."""

import pandas as pd
from matplotlib.figure import Figure

from experiments.reporting.plotting import COLOURS, new_grid
from experiments.reporting.runs import Runs, option
from experiments.reporting.titles import title


def scaling_runs(runs: Runs) -> pd.DataFrame:
    columns = ["model", "method", "config", "seconds_per_iteration", "peak_gb"]
    rows = runs.where(data_name="synthetic_scaling", budget="timing").reindex(columns=columns)
    sizes = {"sites": "data.sites", "days": "data.days", "nodes": "model.mesh_nodes"}
    found = {name: option(rows, key).astype(float) for name, key in sizes.items()}
    return rows.assign(**found).sort_values(["method", "nodes", "days", "sites"])


def tenfold(rows: pd.DataFrame) -> pd.DataFrame:
    found = []
    for size, other in (("days", "sites"), ("sites", "days")):
        pairs = rows.assign(**{size: 10 * rows[size]}).merge(rows, on=["model", size, other])
        for _, pair in pairs.iterrows():
            grown = f"{pair[size] / 10:,.0f} to {pair[size]:,.0f}, with {pair[other]:,.0f} {other}"
            time = pair["seconds_per_iteration_y"] / pair["seconds_per_iteration_x"]
            memory = pair["peak_gb_y"] / pair["peak_gb_x"]
            found.append((pair["model"], f"{size}: {grown}", time, memory))
    columns = ["model", "What grows tenfold", "Factor of time", "Factor of memory"]
    return pd.DataFrame(found, columns=columns)


def overtaking(rows: pd.DataFrame) -> str:
    cost = rows[rows["days"] == rows["days"].min()].pivot_table(
        "seconds_per_iteration", "sites", "model"
    )
    if not {"dense", "sparse mesh_nodes=376"} <= set(cost):
        return "Dense and sparse have not both been run."
    gain = (cost["dense"] / cost["sparse mesh_nodes=376"]).dropna()
    each = ", ".join(f"{value:.2f} at {sites:,.0f} sites" for sites, value in gain.items())
    first = f"from {gain[gain > 1].index.min():,.0f} sites" if (gain > 1).any() else "at none"
    return (
        f"Of the sizes timed, sparse with 376 nodes overtakes dense {first}. Dense time over "
        f"sparse time: {each}."
    )


def scaling_figure(rows: pd.DataFrame) -> Figure:
    figure, grid = new_grid(2, 3, 6, sharey="row", sharex="col")
    rows = rows.assign(nodes=rows["nodes"].fillna(376))
    fixed = {
        "sites": {"days": 100, "nodes": 376},
        "days": {"sites": 300, "nodes": 376},
        "nodes": {"sites": 3000, "days": 100},
    }
    for column, (size, others) in zip(grid.T, fixed.items()):
        chosen = rows[
            (rows[list(others)] == pd.Series(others)).all(axis=1)
            & ((size != "nodes") | (rows["method"] == "sparse"))
        ]
        for method, part in chosen.sort_values(size).groupby("method"):
            for axes, metric in zip(column, ("seconds_per_iteration", "peak_gb")):
                axes.plot(
                    part[size],
                    part[metric],
                    "o-",
                    color=COLOURS[str(method)],
                    label=title(method),
                )
        ticks = sorted(set(chosen[size].astype(int)))
        column[0].set(
            title=", ".join(f"{v:,} {k}" for k, v in others.items()), xscale="log", yscale="log"
        )
        column[1].set(
            xlabel=size.capitalize(),
            xticks=ticks,
            xticklabels=ticks,
            ylim=(0, 1.1 * rows["peak_gb"].max()),
        )
        column[1].set_xticks([], minor=True)
    grid[0, 0].set_ylabel("Seconds an iteration")
    grid[1, 0].set_ylabel("Peak memory (GB)")
    grid[0, 0].legend()
    return figure
