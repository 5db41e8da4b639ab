import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import sirsnet as sn


def test_karate_club_is_weighted():
    graph = nx.karate_club_graph()
    assert sn.Network(graph).spectral_radius == pytest.approx(21.69, abs=5e-3)
    assert sn.Network(graph, weight=None).spectral_radius == pytest.approx(6.73, abs=5e-3)


def test_an_arrow_points_at_the_exposed_node():
    net = sn.Network(nx.DiGraph([("u", "v", {"weight": 3})]))
    assert net.labels == ("u", "v")
    assert net.directed
    assert net.matrix.toarray().tolist() == [[0, 0], [3, 0]]


def test_parallel_edges_add_up_and_a_loop_counts_once():
    net = sn.Network(nx.MultiGraph([(0, 1), (0, 1), (1, 1)]))
    assert net.matrix.toarray().tolist() == [[0, 2], [2, 1]]
    assert repr(net) == "Network(2 nodes, 2 edges, undirected, weighted, 1 self-loop, 1 component)"


def test_ignoring_weights_keeps_an_edge_of_weight_zero_out():
    graph = nx.Graph([(0, 1, {"weight": 0}), (1, 2, {"weight": 5})])
    assert sn.Network(graph).matrix.nnz == 2
    assert sn.Network([[0, 7], [0, 0]], weight=None).matrix.toarray().tolist() == [[0, 1], [0, 0]]


@pytest.mark.parametrize(
    "form", [list, np.array, sparse.coo_matrix, sparse.csr_array, pd.DataFrame]
)
def test_a_matrix_stands_as_it_is(form):
    assert sn.Network(form([[1, 2], [0, 3]])).matrix.toarray().tolist() == [[1, 2], [0, 3]]


@pytest.mark.parametrize("columns", [[20, 10], ["20", "10"]])
def test_frame_columns_are_matched_by_label(columns):
    net = sn.Network(pd.DataFrame([[5, 0], [0, 7]], index=[10, 20], columns=columns))
    assert net.labels == (10, 20)
    assert net.matrix.toarray().tolist() == [[0, 5], [7, 0]]


def test_the_source_is_copied_and_the_copy_is_read_only():
    source = sparse.csr_array([[0.0, 1], [1, 0]])
    net = sn.Network(source)
    source.data[:] = 9
    assert net.spectral_radius == 1
    with pytest.raises(ValueError, match="read-only"):
        net.matrix.data[0] = 2


def test_degree_classes_have_the_moment_ratio():
    net = sn.Network.from_degrees({1: 200, 2: 300, 3: 100, 4: 100, 5: 200, 6: 100})
    assert net.population == 1000
    assert net.spectral_radius == pytest.approx(12.5 / 3.1)
    star = sn.Network.from_degrees(nx.star_graph(4))
    assert (star.labels, star.sizes.tolist()) == ((1, 4), [4, 1])


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([[0, -1], [1, 0]], {"labels": "ab"}, r"-1.0 at W\['a', 'b'\]"),
        ([[np.nan]], {}, "nan"),
        ([[1, 2, 3]], {}, "square"),
        (nx.Graph(), {}, "empty"),
        (np.eye(2), {"labels": ["a"]}, "labels has length 1"),
        (np.eye(2), {"labels": ["a", "a"]}, "'a' more than once"),
        (np.eye(2), {"sizes": [1, 2.5]}, "sizes is 2.5 at node 1"),
        (np.eye(2), {"sizes": 0}, "sizes is 0"),
        (nx.Graph([(0, 1, {"hours": 2})]), {"weight": "days"}, "'days'.*'hours'"),
        (nx.Graph([(0, 1, {"weight": "heavy"})]), {}, "heavy"),
        (pd.DataFrame(np.eye(2), ["a", "b"], ["a", "c"]), {}, "same labels"),
        ("edges.csv", {}, "read_network"),
    ],
)
def test_bad_input_names_its_cause(source, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sn.Network(source, **options)


def test_the_population_cannot_overflow():
    with pytest.raises(ValueError, match="sizes sum to 1e"):
        sn.Network(sparse.eye_array(10_000), sizes=1e15)
