"""Which series make up a site: directions are added, totals never beside their parts."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from stdglm.arrays import Floats
from stdglm.reading import words
from stdglm.reading.options import Notes, Reading, listed

_MARKS = words.ONE_WAY | words.ANY_MODE | words.TOTAL - {"grand", "all", "alle", "som"}
# Words that say what is counted, but not where.
LABELS = words.ANY_MODE | words.ONE_WAY | words.COMPASS | words.DIRECTION | words.COUNT
_ROWS_COMPARED = 400
_MOST_NEIGHBOURS = 8


def sites_of(
    names: list[str], values: Floats | None, source: str, options: Reading, notes: Notes
) -> dict[int, str]:
    """The site of each series that is kept. `values` (rows, series) lets sums be recognised."""
    unwanted = other_modes(names, options)
    if unwanted:
        dropped = listed([names[j] for j in sorted(unwanted)])
        notes.left_out.append(f"{source}: kept {options.mode} counts, not {dropped} (--mode).")
    sites = {j: name for j, name in enumerate(names) if j not in unwanted}
    if options.keep_directions:
        return sites

    before = set(sites)
    for total, parts in _sums(names, values, unwanted) if values is not None else ():
        if total not in sites:
            continue
        if parts & unwanted or not _one_site(names[total], [names[j] for j in parts]):
            del sites[total]
        else:
            sites = {j: site for j, site in sites.items() if j not in parts}
            unwanted -= {j for j in unwanted if _stem_key(names[j]) == _stem_key(names[total])}
            if words.mentions(names[total], _MARKS):
                sites[total] = stem(names[total])
    _group_by_name(names, sites, {_stem_key(names[j]) for j in unwanted})
    if len(set(sites.values())) > 1:
        sites = {
            j: site
            for j, site in sites.items()
            if site and not words.says(site, words.TOTAL, words.COUNT | words.PLACE | words.RATE)
        }
    if twice := [names[j] for j in sorted(before - set(sites))]:
        notes.left_out.append(
            f"{source}: {listed(twice)}, so that no total counts beside its parts "
            "(--keep-directions)."
        )
    return sites


def other_modes(names: list[str], options: Reading) -> set[int]:
    """Only where modes are mixed, and the word is a label: `Bus Station` is just a site."""
    modes = [words.mode_of(name) for name in names]
    if options.mode == "all" or options.mode not in modes:
        return set()
    places = [frozenset(_core(name)) - LABELS for name in names]
    wanted = {place for place, mode in zip(places, modes) if mode == options.mode}
    return {
        j
        for j, (name, mode) in enumerate(zip(names, modes))
        if mode not in (None, options.mode)
        and (not places[j] or places[j] in wanted or not words.mode_of(stem(name)))
    }


def directed_stems(names: list[str]) -> dict[str, str]:
    """The site of each name that is a direction, if its site or another direction is named too."""
    stems = {name: stem(name) for name in names}
    shared = Counter(stems.values())
    return {
        name: site for name, site in stems.items() if site and _directed(name) and shared[site] > 1
    }


def stem(name: str) -> str:
    """The name without the direction, mode or word for a total at its end."""
    found = list(re.finditer(r"[^\W_]+", name))
    folded = [words.fold(word[0]) for word in found]
    end = next((k for k, word in enumerate(folded[:-1]) if word in words.TOWARDS), len(found))
    while end and folded[end - 1] in _MARKS:
        end -= 1
    if end == len(found):
        return name
    kept = name[: found[end].start()].rstrip(" -–_:,/([")
    return kept + ")" * (kept.count("(") - kept.count(")"))


def _core(name: str) -> tuple[str, ...]:
    """Its words, without a channel's own serial number."""
    return tuple(word for word in words.tokens(name) if not (word.isdecimal() and len(word) > 4))


def _stem_key(name: str) -> tuple[str, ...]:
    core = _core(stem(name))
    return core if set(core) - words.DEVICE - words.PLACE else words.tokens(stem(name))


def _directed(name: str) -> bool:
    return not (words.ONE_WAY | words.TOWARDS).isdisjoint(
        set(words.tokens(name)) - set(words.tokens(stem(name)))
    )


def _group_by_name(names: list[str], sites: dict[int, str], mixed: set[tuple[str, ...]]) -> None:
    """`X in` and `X out` become X, unless X itself is there and counts the same mode."""
    groups = defaultdict(list)
    for j in sites:
        groups[_stem_key(names[j])].append(j)
    for group, members in groups.items():
        plain = [j for j in members if not _directed(names[j])]
        if all(stem(names[j]) == names[j] for j in members) or (
            len(members) == 1 and group not in mixed
        ):
            continue
        if group in mixed and any(words.mode_of(names[j]) for j in members):
            plain = [j for j in plain if words.mode_of(names[j])]
            kept = plain or [j for j in members if _directed(names[j])]
        else:
            kept = [j for j in plain if not words.mode_of(names[j])][:1] or plain or members
        for j in members:
            if j in kept:
                sites[j] = stem(names[kept[0]])
            else:
                del sites[j]


def _one_site(total: str, parts: list[str]) -> bool:
    """Whether the parts are directions of one counter, and not counters in their own right."""
    generic = words.PLACE | words.DEVICE | words.TOTAL
    if all(
        words.says(
            part, words.ONE_WAY | words.COMPASS | words.DIRECTION, words.ANY_MODE | {"1", "2"}
        )
        for part in parts
    ):
        return True
    own, *others = ([w for w in _core(name) if w not in generic] for name in (total, *parts))
    if not own or any(other[:1] != own[:1] for other in others):
        return False
    marked = any(
        words.mentions(part, words.ONE_WAY | words.TOWARDS | words.COMPASS) for part in parts
    )
    return marked or (len(parts) == 2 and all(other[: len(own)] == own for other in others))


def _sums(names: list[str], values: Floats, unwanted: set[int]) -> Iterator[tuple[int, set[int]]]:
    """Each series that equals the sum of others: those named after it, its neighbours, or all."""
    holders = defaultdict(set)
    for j, name in enumerate(names):
        for word in _core(name):
            holders[word].add(j)
    everything, row_sums = set(range(len(names))), np.nansum(values, axis=1)
    for j, name in enumerate(names):
        rows = np.flatnonzero(values[:, j] > 0)
        rows = rows[:: max(len(rows) // _ROWS_COMPARED, 1)]
        total, own = values[rows, j], [w for w in _core(name) if w not in words.TOTAL]
        related = set.intersection(*(holders[w] for w in own)) - {j} if own else set()
        candidates = [related - unwanted, related] if len(rows) and len(related) < 50 else []
        if len(np.unique(total)) >= 8 or (
            len(rows) and words.mentions(name, words.TOTAL)
        ):  # so that it is no coincidence
            for size in range(2, _MOST_NEIGHBOURS + 1):
                candidates += [set(range(j + 1, j + 1 + size)), set(range(j - size, j))]
            if np.mean(row_sums[rows] == 2 * total) > 0.9:
                candidates.insert(2, everything - {j})
        for parts in candidates:
            if len(parts) > 1 and parts <= everything:
                block = np.nan_to_num(values[rows[:20, None], sorted(parts)])
                if (block.sum(axis=1) == total[:20]).mean() < 0.5:
                    continue
                block = np.nan_to_num(values[rows[:, None], sorted(parts)])
                if (block.sum(axis=1) == total).mean() > 0.9 and block.any(axis=0).sum() > 1:
                    yield j, parts
                    break
