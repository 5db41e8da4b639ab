import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import sirsnet as sn


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (nx.empty_graph(1), 0),
        (nx.empty_graph(500), 0),
        (nx.path_graph(2), 1),
        (nx.star_graph(400), 20),
        (nx.complete_bipartite_graph(90, 160), 120),
        (nx.path_graph(20_000), 2 * np.cos(np.pi / 20_001)),
        (nx.grid_2d_graph(60, 60), 4 * np.cos(np.pi / 61)),
        (nx.cycle_graph(1000, nx.DiGraph), 1),
        (nx.path_graph(1000, nx.DiGraph), 0),
        (nx.disjoint_union_all([nx.path_graph(3)] * 500 + [nx.cycle_graph(3)]), 2),
    ],
)
def test_closed_forms(graph, expected):
    assert sn.Network(graph).spectral_radius == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("size", [3, 80, 3000])
def test_weighted_cycle_has_the_geometric_mean(size):
    weights = np.random.default_rng(size).lognormal(size=size)
    matrix = sparse.coo_array((weights, (np.arange(size), np.roll(np.arange(size), 1))))
    assert sn.spectrum.radius(matrix) == pytest.approx(np.exp(np.log(weights).mean()), rel=1e-10)


@pytest.mark.parametrize("size", [90, 600])
def test_path_with_a_drift_is_far_from_normal(size):
    matrix = sparse.diags_array([4.0, 0.25], offsets=[1, -1], shape=(size, size))
    assert sn.spectrum.radius(matrix) == pytest.approx(2 * np.cos(np.pi / (size + 1)), rel=1e-10)


@given(st.integers(1, 150), st.floats(0.5, 6), st.integers(0, 2**32))
def test_agrees_with_dense_eigenvalues(size, degree, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.lognormal(size=(size, size)) * (rng.random((size, size)) < degree / size)
    expected = np.abs(np.linalg.eigvals(matrix)).max()
    assert sn.spectrum.radius(matrix) == pytest.approx(expected, rel=1e-9)


def test_perron_vector():
    matrix = sn.Network(nx.gnp_random_graph(300, 0.05, seed=1, directed=True)).matrix
    value, vector = sn.spectrum.perron(matrix)
    assert vector.min() > 0
    assert vector.sum() == pytest.approx(1)
    np.testing.assert_allclose(matrix @ vector, value * vector, rtol=1e-9)


@pytest.mark.parametrize("matrix", [[[0, -1], [1, 0]], [[-2]], [[np.nan]], [[0, 1, 1]], [1, 2]])
def test_only_square_non_negative_matrices_are_taken(matrix):
    with pytest.raises(ValueError, match="square and not negative"):
        sn.spectrum.radius(matrix)
