"""The graph of some lines, in kilometres. An edge is the part of a line between two junctions.

Lines meet where they share a vertex, and where the end of one just misses another. A crossing
without a shared vertex is a bridge, unless so many lack one that the file cannot mean them so.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from stdglm.arrays import Bools, Floats, Ints

_SAME_POINT, _SAME_JUNCTION, NEAR_MISS = 1e-4, 0.001, 0.008  # km
_UNMARKED_SHARE, _LINES_SAMPLED = 0.25, 3000  # of crossings, against the junctions that are marked


class Graph(NamedTuple):
    lines: Ints  # of each edge
    nodes: Ints  # (edges, 2)
    along: Floats  # (edges, 2): how far along its line each end lies
    near_misses: int = 0  # that were joined
    crossings: int = 0  # that were taken as junctions

    @property
    def lengths(self) -> Floats:
        return self.along[:, 1] - self.along[:, 0]

    @property
    def size(self) -> int:
        return int(self.nodes.max()) + 1

    def share_connected(self) -> tuple[float, int]:
        """Of the length, in the largest part; and the number of other parts."""
        parts = joined(self.nodes, self.size)[self.nodes[:, 0]]
        lengths = np.bincount(parts, self.lengths)
        return float(lengths.max() / lengths.sum()), len(np.unique(parts)) - 1


def joined(pairs: Ints, size: int) -> Ints:
    """A number for each of that many things, which those that the pairs connect share."""
    return connected_components(coo_array((np.ones(len(pairs)), pairs.T), (size, size)), False)[1]


def build_graph(lines: np.ndarray, raised: Bools) -> Graph:
    """From simple lines that have a length. `raised` marks the bridges and tunnels."""
    stops, tree = _shared_vertices(lines), shapely.STRtree(lines)
    crossings = _crossings(lines, tree, raised, stops)
    misses = _near_misses(lines, tree, raised, stops)
    stops = pd.concat([stops, crossings, misses]).sort_values(["line", "along"], kind="stable")
    line, along, node = (stops[name].to_numpy() for name in ("line", "along", "node"))
    first = np.flatnonzero(line[1:] == line[:-1])
    ends = np.column_stack([first, first + 1])
    tiny = np.diff(along[ends])[:, 0] < _SAME_JUNCTION
    node = joined(node[ends[tiny]], node.max() + 1)[node]
    # A line that is tiny as a whole keeps an edge, so that it has features.
    kept = ends[~tiny | ~np.isin(line[first], line[first[~tiny]])]
    nodes = np.unique(node[kept], return_inverse=True)[1].reshape(-1, 2)
    return Graph(line[kept[:, 0]], nodes, along[kept], len(misses), len(crossings) // 2)


def _shared_vertices(lines: np.ndarray) -> pd.DataFrame:
    """Each line's ends, and its vertices that occur twice: the line, how far along, and a node."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    starts = np.diff(line, prepend=-1) > 0
    travelled = np.cumsum(np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1))
    along = travelled - travelled[starts][line]
    x, y = ((points - points.min(axis=0)) / _SAME_POINT).round().astype(np.int64).T
    node = pd.factorize(x * (y.max() + 1) + y)[0]
    is_end = starts | np.roll(starts, -1)
    repeated = ~starts & (node == np.roll(node, 1))
    kept = is_end | (~repeated & (np.bincount(node, ~repeated)[node] > 1))
    return pd.DataFrame({"line": line, "along": along, "node": node, "is_end": is_end})[kept]


def _crossings(
    lines: np.ndarray, tree: shapely.STRtree, raised: Bools, stops: pd.DataFrame
) -> pd.DataFrame:
    def unmarked(chosen: Ints) -> tuple[Ints, np.ndarray]:
        pairs = tree.query(lines[chosen], "crosses")
        pairs[0] = chosen[pairs[0]]
        pairs = pairs[:, ~raised[pairs].any(axis=0)]
        known = pd.MultiIndex.from_frame(_meeting(stops, chosen))
        pairs = pairs[:, ~pd.MultiIndex.from_arrays(pairs).isin(known)]
        points, pair = shapely.get_coordinates(
            shapely.intersection(*lines[pairs]), return_index=True
        )
        return pairs[:, pair], shapely.points(points)

    sample = np.arange(0, len(lines), 1 + len(lines) // _LINES_SAMPLED)
    junctions = stops["node"].duplicated(keep=False) & stops["line"].isin(sample)
    if len(unmarked(sample)[1]) <= _UNMARKED_SHARE * junctions.sum():
        return stops[:0]
    pairs, points = unmarked(np.arange(len(lines)))
    pairs, points = pairs[:, pairs[0] < pairs[1]], points[pairs[0] < pairs[1]]
    nodes = stops["node"].max() + 1 + np.arange(len(points))
    along = shapely.line_locate_point(lines[pairs], points)
    return pd.DataFrame({"line": pairs.ravel(), "along": along.ravel(), "node": np.tile(nodes, 2)})


def _meeting(stops: pd.DataFrame, chosen: Ints) -> pd.DataFrame:
    """The pairs of one of these lines and another that share a vertex."""
    pairs = stops[stops["line"].isin(chosen)].merge(stops, on="node")
    return pairs[["line_x", "line_y"]]


def _near_misses(
    lines: np.ndarray, tree: shapely.STRtree, raised: Bools, stops: pd.DataFrame
) -> pd.DataFrame:
    """Each loose end joins every other line that passes close by, and that its own does not
    meet."""
    loose = stops[stops["is_end"] & ~stops["node"].duplicated(keep=False)]
    own = loose["line"].to_numpy()
    points = shapely.line_interpolate_point(lines[own], loose["along"].to_numpy())
    end, other = tree.query(points, "dwithin", NEAR_MISS)
    met = pd.MultiIndex.from_arrays([own[end], other]).isin(
        pd.MultiIndex.from_frame(_meeting(stops, own))
    )
    along = shapely.line_locate_point(lines[other], points[end])
    midway = (along > NEAR_MISS) & (along < shapely.length(lines[other]) - NEAR_MISS)
    found = pd.DataFrame({"line": other, "along": along, "node": loose["node"].to_numpy()[end]})
    return found[~met & ~(raised[other] & midway)]
