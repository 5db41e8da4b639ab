"""Equitable partitions, against known cell counts, plain colour refinement and the full model."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sirsnet as sn
from sirsnet import partitions

SEEDS = st.integers(0, 2**32)


def plain(source, **options):
    return sn.SIRS(sn.Network(source, **options), 1, 1, 1)


def colour_refinement(matrix, colours):
    while True:
        cells = np.unique(colours, return_inverse=True)[1]
        sums = matrix @ np.eye(cells.max() + 1)[cells]
        colours = np.unique(np.c_[cells, sums], axis=0, return_inverse=True)[1]
        if colours.max() == cells.max():
            return pd.factorize(cells)[0]


def planted(rng):
    """A shuffled directed, weighted model with an equitable partition but no symmetry."""
    counts = rng.integers(1, 5, rng.integers(1, 5))
    cells = rng.permutation(np.repeat(range(len(counts)), counts))
    member = np.eye(len(counts))[cells]
    matrix = rng.random((len(cells),) * 2)
    target = rng.uniform(0.5, 3, (len(counts),) * 2)
    matrix *= (target[cells] / (matrix @ member))[:, cells]
    network = sn.Network(
        matrix, labels=[f"n{k}" for k in range(len(cells))], sizes=rng.integers(1, 9, len(cells))
    )
    rates = rng.uniform(0.2, 2, (4, len(counts)))
    rates[2, rng.random(len(counts)) < 0.2] = np.inf
    return sn.SIRS(network, *rates[:, cells]), cells


@pytest.mark.parametrize(
    ("graph", "count"),
    [
        (nx.karate_club_graph(), 27),
        (nx.frucht_graph(), 1),
        (nx.path_graph(9), 5),
        (nx.grid_2d_graph(8, 8), 10),
        (nx.path_graph(9, nx.DiGraph), 9),
        (nx.balanced_tree(3, 5), 6),
        (nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(7)), 1),
        (nx.empty_graph(4), 1),
        (nx.empty_graph(1), 1),
        (nx.path_graph(20_001), 10_001),
    ],
)
def test_known_numbers_of_cells(graph, count):
    assert partitions.coarsest(plain(graph, weight=None)).max() + 1 == count


@settings(max_examples=120)
@given(SEEDS)
def test_agrees_with_plain_colour_refinement(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 40)
    matrix = (rng.random((size, size)) < rng.uniform(0.3, 2) / size) * rng.integers(1, 3, size)
    matrix = matrix + matrix.T * rng.integers(2)
    recovery = 1.0 + (rng.random(size) < 0.1)
    cells = partitions.coarsest(sn.SIRS(matrix, 1, recovery, 1))
    assert cells.tolist() == colour_refinement(matrix, recovery).tolist()


def test_rows_count_and_columns_do_not():
    matrix = np.array([[0, 1, 1], [2, 0, 0], [2, 0, 0]])
    assert partitions.coarsest(plain(matrix)).tolist() == [0, 0, 0]
    assert partitions.coarsest(plain(matrix.T)).tolist() == [0, 1, 1]


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_the_tolerance_is_relative(scale):
    matrix = np.diag([1, 1 + 1e-11, 1 + 1e-7]) * scale
    assert partitions.coarsest(plain(matrix)).tolist() == [0, 0, 1]


def test_small_differences_do_not_chain():
    values = 1 + 0.6e-9 * np.arange(100)
    cells = partitions.coarsest(plain(np.diag(values)))
    assert max(np.ptp(values[cells == cell]) for cell in set(cells)) <= 1e-9


def test_a_heavy_weight_does_not_hide_a_light_one():
    matrix = np.zeros((9, 9))
    matrix[:2, 2], matrix[2, 2] = 1e15, 7
    matrix[0, 3], matrix[1, 3] = 1, 2
    assert partitions.coarsest(plain(matrix)).tolist() == [0, 1, 2] + [3] * 6


@pytest.mark.parametrize("rate", ["infection", "recovery", "waning", "vaccination"])
def test_each_rate_is_respected(rate):
    model = plain(nx.cycle_graph(5)).replace(**{rate: [3, 1, 1, 1, 1]})
    assert partitions.coarsest(model).tolist() == [0, 1, 2, 2, 1]


def test_a_start_and_given_cells_are_respected():
    model = plain(nx.cycle_graph(5))
    for start in (model.infect([0]), model.state(recovered={0: 1e-30})):
        assert partitions.coarsest(model, start).tolist() == [0, 1, 2, 2, 1]
        assert not partitions.is_equitable(model, [0] * 5, start)
    assert partitions.coarsest(model, cells=list("abbbb")).tolist() == [0, 1, 2, 2, 1]


@settings(max_examples=15)
@given(SEEDS)
def test_the_quotient_is_the_full_model(seed):
    rng = np.random.default_rng(seed)
    model, planted_cells = planted(rng)
    cells, small = partitions.coarsest(model), partitions.quotient(model)
    assert cells.tolist() == pd.factorize(planted_cells)[0].tolist()
    assert small.r0 == pytest.approx(model.r0, rel=1e-9)
    assert small.network.population == model.network.population
    rest = partitions.lift(model, sn.meanfield.equilibrium(small))
    assert rest.infected == pytest.approx(sn.meanfield.equilibrium(model).infected, rel=1e-7)
    start = model.state(*rng.uniform(0, 0.5, (2, cells.max() + 1))[:, cells])
    full = sn.meanfield.solve(model, start, [0.5, 3])
    reduced = sn.meanfield.solve(small, partitions.project(model, start), [0.5, 3])
    assert reduced.prevalence == pytest.approx(full.prevalence, abs=1e-7)
    lifted = partitions.lift(model, reduced)
    assert lifted.network is model.network
    assert lifted.recovered == pytest.approx(full.recovered, abs=1e-7)


def test_projection_keeps_the_numbers_of_individuals():
    model = plain(np.ones((2, 2)), sizes=[1, 9])
    assert partitions.project(model, model.state([1, 0])).infected.tolist() == [0.1]


@pytest.mark.parametrize(
    "cells",
    [
        ["end", "inner", "inner", "end"],
        {"b": "inner", "a": "end", "c": "inner", "d": "end"},
        pd.Series(["inner", "end", "inner", "end"], list("bacd")),
        [{"b", "c"}, {"a", "d"}],
        [["a", "d"], ["b", "c"]],
        np.array([7, 2, 2, 7]),
    ],
)
def test_ways_to_give_cells(cells):
    model = plain(nx.path_graph("abcd"))
    assert partitions.is_equitable(model, cells)
    small = partitions.quotient(model, cells)
    assert small.network.matrix.toarray().tolist() == [[0, 1], [1, 1]]
    assert partitions.lift(model, small.state([1, 0]), cells).infected.tolist() == [1, 0, 0, 1]


def test_cells_of_tuple_labels():
    model = plain(nx.grid_2d_graph(2, 2))
    assert partitions.is_equitable(model, [{(0, 0), (1, 1)}, {(0, 1), (1, 0)}])


@pytest.mark.parametrize(
    ("cells", "error", "message"),
    [
        ([0, 0, 1, 1], ValueError, "'a' and 'b' cannot share"),
        ([0, 1], ValueError, "length 2"),
        ([], ValueError, "length 0"),
        ([0, None, 1, 0], ValueError, "no value at node 'b'"),
        ([{"a", "d"}, {"b"}], ValueError, "missing"),
        ([{"a", "d"}, {"a", "b", "c"}], ValueError, "more than once"),
        ({"z": 1}, ValueError, "unknown label 'z'"),
        (3, TypeError, "cells is 3"),
        (np.zeros((4, 1)), TypeError, "cells is"),
    ],
)
def test_bad_cells(cells, error, message):
    with pytest.raises(error, match=message):
        partitions.quotient(plain(nx.path_graph("abcd")), cells)


def test_lift_refuses_another_quotient():
    model = plain(nx.path_graph(4))
    with pytest.raises(ValueError, match="not the quotient"):
        partitions.lift(model, partitions.quotient(plain(nx.path_graph(3))).state(0.1))
    with pytest.raises(TypeError, match="values\\[cells\\]"):
        partitions.lift(model, np.zeros(2))


@given(SEEDS)
def test_communities_have_the_degrees_asked_for(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 9, rng.integers(1, 5))
    shares = np.triu(rng.integers(0, np.gcd.outer(sizes, sizes) + 1), 1)
    within = rng.integers(0, sizes)
    degrees = (shares + shares.T) * np.lcm.outer(sizes, sizes) // sizes[:, None]
    degrees += np.diag(within - within * sizes % 2)
    network = partitions.communities(sizes, degrees, 0.25)
    cells, matrix = np.repeat(range(len(sizes)), sizes), network.matrix.toarray()
    assert not network.directed and not matrix.diagonal().any()
    assert ((matrix > 0) @ np.eye(len(sizes))[cells] == degrees[cells]).all()
    assert (matrix == (matrix > 0) * np.where(cells[:, None] == cells, 1, 0.25)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([3], [[3]]), "not that many"),
        (([3], [[1]]), "even degree"),
        (([2, 4], [[1, 1], [1, 1]]), "must be sizes"),
        (([2, 4], [[1]]), "shape"),
        (([2.5], [[1]]), "whole numbers"),
        (([2], [[1]], -1), "epsilon"),
        (([10**12], [[2]]), "too large"),
    ],
)
def test_impossible_communities(arguments, message):
    with pytest.raises(ValueError, match=message):
        partitions.communities(*arguments)
