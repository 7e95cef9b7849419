from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely

from stdglm.streets.graph import build_graph
from stdglm.streets.network import Network
from stdglm.streets.routes import betweenness


def lines_of(*lines):
    return np.array([shapely.LineString(line) for line in lines])


def network_of(*lines):
    none = np.zeros(len(lines), bool)
    return Network.of(lines_of(*lines), "", "", pd.DataFrame(index=range(len(lines))), none, none)


def grid(side, split=True):
    ticks = np.arange(side) / 10
    pieces = list(pairwise(ticks)) if split else [(-0.05, side / 10)]
    return [line for x in ticks for a, b in pieces for line in ([(x, a), (x, b)], [(a, x), (b, x)])]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("radius", [1.2, np.inf])
def test_betweenness_against_networkx(seed, radius):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(25, 40, seed)
    nodes, lengths, weights = np.array(graph.edges), rng.uniform(0.2, 1, 40), rng.uniform(1, 3, 25)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, lengths)), "weight")
    theirs, reach = dict.fromkeys(graph.edges, 0.0), np.zeros(25)
    for start, paths in nx.all_pairs_dijkstra_path(graph, cutoff=radius):
        for end, path in paths.items():
            reach[end] += weights[start]
            for edge in nx.utils.pairwise(path):
                theirs[min(edge), max(edge)] += weights[start] * weights[end]
    ours = betweenness(nodes, lengths, weights, weights, radius, np.ones(1))
    np.testing.assert_allclose(ours[0], list(theirs.values()))
    np.testing.assert_allclose(ours[1], reach)
    if radius == np.inf:
        plain = betweenness(nodes, lengths, np.ones(25), np.ones(25), radius, np.ones(1))[0]
        usual = nx.edge_betweenness_centrality(graph, normalized=False, weight="weight")
        np.testing.assert_allclose(plain, 2 * np.array(list(usual.values())))


def test_lines_meet_at_a_shared_vertex_and_at_a_near_miss_but_not_at_a_bridge():
    lines = lines_of(
        *grid(5),
        [(0.5, 0), (0.5, 0.2), (0.5, 0.4)],
        [(0.4, 0.2), (0.5, 0.2), (0.6, 0.2)],  # shares an inner vertex
        [(0.505, 0.3), (0.7, 0.3)],  # stops 5 m short
        [(0.05, -0.1), (0.05, 0.05)],  # a bridge, which is thus an island
    )
    graph = build_graph(lines, np.zeros(len(lines), bool))
    assert (graph.near_misses, graph.crossings) == (1, 0)
    assert graph.share_connected() == (pytest.approx(1 - 0.15 / shapely.length(lines).sum()), 1)
    assert np.bincount(graph.lines)[-4:].tolist() == [3, 2, 1, 1]
    np.testing.assert_allclose(np.bincount(graph.lines, graph.lengths), shapely.length(lines))


def test_where_no_crossing_has_a_vertex_all_but_marked_bridges_are_junctions():
    lines = lines_of(*grid(4, split=False), [(0.05, -0.1), (0.05, 0.5)])
    graph = build_graph(lines, np.arange(9) == 8)
    assert graph.crossings == 16
    assert graph.share_connected()[1] == 1


def test_a_stroke_runs_straight_on_through_junctions_and_round_bends_between_them():
    edges = network_of(
        [(0, 0), (1, 0)],
        [(1, 0), (2, 0.3)],  # bends by 17°
        [(1, 0), (1.5, 1)],
        [(2, 0.3), (2, 1)],  # a corner, with no other way
        [(1, 0), (1, -1)],  # 27° from the third
        [(1, 0), (0, 1)],
    ).edges
    assert pd.factorize(edges["along stroke"])[0].tolist() == [0, 0, 1, 0, 1, 2]
    assert np.exp(edges["stroke_length"][5]) == pytest.approx(2**0.5 + 0.05)


def test_two_carriageways_carry_together_what_one_street_would():
    ends = [[(-0.5, 0), (0, 0)], [(0.3, 0), (0.8, 0)]]
    single = network_of(*ends, [(0, 0), (0.3, 0)])
    double = network_of(*ends, *([(0, 0), (0.02, y), (0.28, y), (0.3, 0)] for y in (-0.006, 0.006)))
    one, two = (x.at(np.array([[0.15, 0.0]]))["betweenness_3km"][0] for x in (single, double))
    assert one < two < one + np.log(2)  # its ends have more frontage, and so more trips
    assert double.edges["betweenness_3km"][2] == pytest.approx(double.edges["betweenness_3km"][3])


def test_a_site_takes_the_busier_of_two_near_streets_and_none_if_it_is_far():
    network = network_of(*grid(6), [(0.2, 0.2), (0.24, 0.24)])
    table = network.at(np.array([[0.25, 0.2], [0.203, 0.204], [3.0, 3.0], [np.nan, np.nan]]))
    assert table["cross_street"][0] == 0
    assert table["cross_street"][1] == pytest.approx(np.log(2), abs=0.2)
    assert table["betweenness_1km"][1] > network.edges["betweenness_1km"].iloc[-1] + 1
    assert table["along stroke"][2:].tolist() == [-1, -1]
