import networkx as nx
import numpy as np
import pytest
from discrete_cases import VARIANTS, random_model, random_start, seeds, sizes, variants
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sirsnet as sn
from sirsnet import discrete


@settings(max_examples=80)
@given(seeds, sizes, variants, st.sampled_from([0.03, 0.3, 1]))
def test_the_bounds_hold(seed, sizes, dominant, scale):
    model = random_model(seed, sizes, scale=scale)
    start = random_start(model, seed)
    survival = discrete.survival(model, start, 25, dominant)
    assert (survival <= discrete.survival_bound(model, start, 25, dominant) + 1e-14).all()
    distance = discrete.distance(model, 25, dominant=dominant)
    assert (distance <= discrete.distance_bound(model, 25, dominant) + 1e-14).all()
    bounds = discrete.mixing_bounds(model, 0.05, dominant)
    assert bounds.lower <= discrete.mixing_time(model, 0.05, dominant) <= bounds.upper


def test_a_weight_below_one_beats_the_linear_map_but_not_the_bound():
    model = sn.SIRS([[0, 0], [0.5, 0]], 0.75, 1, 1)
    start = model.infect(0)
    assert discrete.linear(model, start, 1).infected[1, 1] == pytest.approx(0.375)
    assert discrete.survival(model, start, 1)[1] == pytest.approx(0.5)
    assert discrete.survival_bound(model, start, 1)[1] == pytest.approx(0.5)


def test_without_vaccination_the_bound_is_equation_48():
    model = sn.SIRS(nx.star_graph(3), 0.1, 0.5, 0.2)
    linear = discrete.linear(model, model.state(1), 30)
    expected = (linear.infected + linear.recovered).sum(axis=1).clip(0, 1)
    assert_allclose(discrete.distance_bound(model, 30), expected)


@pytest.mark.parametrize(("dominant", "factor"), list(zip(VARIANTS, [1, 0.99], strict=True)))
def test_the_printed_bound_with_vaccination_is_too_low(dominant, factor):
    model = sn.SIRS(nx.path_graph(4), 0.1, 0.5, 0.02, 0.01)
    bounds = discrete.mixing_bounds(model, dominant=dominant)
    norm = 0.5 + factor * 0.1 * (1 + 5**0.5) / 2
    assert bounds.printed == pytest.approx(np.log(16) / -np.log(norm))
    assert bounds.printed < 7 < bounds.lower <= 52 <= bounds.upper
    assert list(bounds.to_frame()) == ["lower", "upper", "printed"]


def test_the_printed_bound_without_vaccination():
    model = sn.SIRS(nx.path_graph(4), 0.05, 0.5, 0.6)
    norm = np.linalg.norm(discrete.jacobian(model).toarray(), 2)
    assert discrete.mixing_bounds(model).printed == pytest.approx(np.log(32) / -np.log(norm))


def test_both_bounds_grow_as_log_n():
    found = [
        discrete.mixing_bounds(sn.SIRS(sn.Network([[2]], sizes=10**k), 0.1, 0.5, 0.05))
        for k in (3, 6, 9)
    ]
    for side in ([b.lower for b in found], [b.upper for b in found]):
        assert_allclose(np.diff(side), np.log(1000) / -np.log(0.95), atol=1)


@pytest.mark.parametrize("rates", [(0.1, 0.5, 1e-9), (0.49999, 0.5, 0.3), (0.9999, 1, 0.5)])
def test_a_slow_bound_is_extrapolated(rates):
    model = sn.SIRS(nx.path_graph(2), *rates)
    assert discrete.mixing_time(model) <= discrete.mixing_bounds(model).upper < 1e10


def test_extrapolation_agrees_with_stepping():
    model = sn.SIRS(nx.path_graph(3), 0.1, 0.5, 1e-4)
    first = (discrete.distance_bound(model, 35000) <= 0.25).argmax()
    assert 0 < first <= discrete.mixing_bounds(model).upper < 1.05 * first


def test_there_is_no_upper_bound_above_the_threshold():
    model = sn.SIRS(nx.complete_graph(30), 0.9, 0.1, 0.2)
    assert discrete.mixing_bounds(model).upper == np.inf
    assert (discrete.distance_bound(model, 500) == 1).all()
    assert (discrete.survival_bound(model, model.infect(0), 500) == 1).all()
