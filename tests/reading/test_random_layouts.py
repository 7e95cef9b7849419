"""Files built from random sites, channels, totals, modes and meaningless names."""

import numpy as np
import pandas as pd
import pytest

from stdglm import InputError, read_counts

WAYS = [("IN", "OUT"), ("Northbound", "Southbound"), ("Richtung Zentrum", "Richtung Hafen")]


def build(rng):
    """A table, and the bicycles that it holds for each site and day."""

    def word():
        return "".join(rng.choice(list(x)) for x in ("BGKVWZ", "aeiou", "bgkxz", "aeiou", "fkvxz"))

    def maybe(chance=0.5):
        return rng.random() < chance

    days = pd.date_range("2022-03-14", periods=rng.choice([1, 2, 6, 40]))
    sites = list(dict.fromkeys(word() for _ in range(rng.integers(1, 5))))
    bikes = rng.integers(40, 900, (len(sites), 2, len(days)))
    ways, other = WAYS[rng.integers(3)], rng.choice(["Cars", "Pedestrians"]) if maybe(0.3) else None
    noise = lambda: rng.integers(40, 900, len(days))  # noqa: E731
    kind = rng.choice(["wide", "channels in columns", "channels in rows"])
    if kind == "wide":
        columns = {}
        for site, parts in zip(sites, bikes):
            shown = rng.choice(["total", "parts", "both", "unnamed parts"])
            if shown != "parts":
                columns[site] = parts.sum(axis=0)
            if shown != "total":
                label = "Bikes " * bool(other)
                names = [word() if shown == "unnamed parts" else f"{site} {label}{w}" for w in ways]
                columns |= dict(zip(names, parts))
            if other and (shown in ("parts", "both") or other == "Cars"):
                columns[f"{site} {other}"] = noise()
        if len(sites) > 1 and maybe(0.3):
            columns["Total"] = bikes.sum(axis=(0, 1))
        if len(days) > 3 and maybe(0.3):
            columns[word()] = rng.integers(1, 10**6)
        frames = [pd.DataFrame(columns)]
    elif kind == "channels in columns":
        place, total = ("Site" if maybe() or len(sites) == 1 else word()), maybe() and word()
        names = [word(), word()] if total and maybe() else ways
        frames = [
            pd.DataFrame({place: site, **dict(zip(names, parts))}).assign(
                **({total: parts.sum(axis=0)} if total else {}),
                **({other: noise()} if other else {}),
            )
            for site, parts in zip(sites, bikes)
        ]
    else:
        place = "Site" if maybe() or len(sites) == 1 else word()
        way, mode, count = (name if maybe() else word() for name in ("Direction", "Mode", "Count"))
        frames = [
            pd.DataFrame({place: site, way: label, count: y}).assign(**({mode: m} if other else {}))
            for site, parts in zip(sites, bikes)
            for label, own in zip(ways, parts)
            for m, y in [("Bicycle", own), (other, noise())][: 1 + bool(other)]
        ]
    table = pd.concat([frame.assign(Date=days) for frame in frames], ignore_index=True)
    if maybe():
        table = table[rng.permutation(table.columns)]
    return table, pd.DataFrame(bikes.sum(axis=1).T, days, sites)


@pytest.mark.filterwarnings("ignore::stdglm.FitWarning")
def test_a_file_is_read_right_or_refused(tmp_path):
    refused = 0
    for seed in range(300):
        table, right = build(np.random.default_rng(seed))
        table.to_csv(tmp_path / "counts.csv", index=False)
        try:
            counts = read_counts(tmp_path / "counts.csv")
        except InputError:
            refused += 1
            continue
        found = counts.pivot(index="time", columns="site", values="count")
        assert found.to_dict("list") == right.to_dict("list"), f"seed {seed}\n{table[:4]}"
    assert refused < 45
