"""Strokes: edges joined where they run on, which stand in for a street's name."""

import numpy as np

from stdglm.arrays import Floats, Ints
from stdglm.compiled import compiled
from stdglm.streets.graph import joined

_MOST_BEND = np.radians(30)


def strokes(nodes: Ints, outward: Floats) -> Ints:
    """A number for each edge. `outward` (edges, 2, 2) is its unit direction away from each end.

    At each node the straightest pair is joined first. Where only two edges meet, they always are.
    """
    order = np.argsort(nodes.ravel(), kind="stable")
    starts = np.flatnonzero(np.diff(nodes.ravel()[order], prepend=-1, append=-1))
    partners = _partners(starts, outward.reshape(-1, 2)[order])
    return joined(np.column_stack([order, order[partners]]) // 2, len(nodes))


@compiled
def _partners(starts: Ints, outward: Floats) -> Ints:
    """For each end, the one that it runs on into, or itself."""
    partners = np.arange(len(outward))
    for node in range(len(starts) - 1):
        first, last = starts[node], starts[node + 1]
        for _ in range((last - first) // 2):
            best, pair = np.cos(_MOST_BEND) if last - first > 2 else -2.0, (first, first)
            for i in range(first, last):
                for j in range(i + 1, last):
                    straightness = -outward[i, 0] * outward[j, 0] - outward[i, 1] * outward[j, 1]
                    if partners[i] == i and partners[j] == j and straightness > best:
                        best, pair = straightness, (i, j)
            if pair[0] == pair[1]:
                break
            partners[pair[0]], partners[pair[1]] = pair[1], pair[0]
    return partners
