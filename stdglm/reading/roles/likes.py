"""Columns that are no new place: the successor of a counter that stopped, and a lone part."""

from collections.abc import Iterator

import numpy as np

from stdglm.arrays import Floats
from stdglm.reading import words
from stdglm.reading.roles.sums import find_sums
from stdglm.reading.tables.stamps import DAY

_LONGEST_REPAIR = 62 * DAY
# Words that a name may gain without naming another place.
_NO_PLACE = words.ANY_MODE | words.DEVICE | words.RENEWED | words.TOTAL | words.FILLER


def join_successors(names: list[str], counts: Floats, minutes: Floats) -> dict[int, int]:
    """Moves into a column the counts of its like that starts when it stops, and into any total
    that lacks them. Returns the predecessor of each column that was moved."""
    times = [minutes[column > 0] for column in counts.T]
    first = np.array([x.min() if len(x) else np.nan for x in times])
    last = np.array([x.max() if len(x) else np.nan for x in times])
    moved: dict[int, int] = {}
    for new in np.argsort(first):
        wait = first[new] - last
        stopped = np.flatnonzero((wait >= 0) & (wait <= _LONGEST_REPAIR))
        likes = [k for k in stopped if k != new and _alike(names[k], names[new])]
        if len(likes) != 1:
            continue
        old = likes[0]
        for total, parts, _ in find_sums(names, counts):
            if old in parts and new not in parts:
                counts[:, total] += np.nan_to_num(counts[:, new])
        since = minutes >= first[new]
        both = counts[since][:, [old, new]]
        counts[since, old] = np.where(np.isnan(both[:, 1]), np.nan, np.nansum(both, axis=1))
        moved[int(new)], last[old], last[new] = int(old), last[new], np.nan
    return moved


def _alike(one: str, other: str) -> bool:
    """One name has all the words of the other, and its further words name no place or way."""
    shorter, longer = sorted((set(words.tokens(x)) - words.RENEWED for x in (one, other)), key=len)
    further = {word for word in longer - shorter if not word.isdecimal()}
    same_mode = len({words.mode_of(x) or "bicycle" for x in (one, other)}) == 1
    return (
        one != other and bool(shorter) and shorter <= longer and further <= _NO_PLACE and same_mode
    )


def lone_parts(names: dict[int, str], counts: Floats) -> Iterator[tuple[int, int]]:
    """Each total and part, where the part never exceeds the total and bears its id or name."""
    tokens = {j: set(words.tokens(name)) for j, name in names.items()}
    directed = {j for j in names if tokens[j] & words.ONE_WAY}
    bare = {j for j in directed if tokens[j] <= words.ONE_WAY | words.COUNT | _NO_PLACE}
    for total in set(names) - directed:
        own = tokens[total] - words.COUNT - _NO_PLACE
        has_id = any(word.isdecimal() and len(word) > 2 for word in own)
        parts = {j for j in (names if has_id else directed) if own and own <= tokens[j]}
        for part in (parts | (bare if len(names) - len(bare) == 1 else set())) - {total}:
            excess = counts[:, part] - counts[:, total]
            if (excess < 0).any() and not (excess > 0).any():
                yield total, part
