"""The bounds must hold for the exact chain, and the conditions must imply what they promise."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import sirsnet as sn
from sirsnet import bounds, exact

FORMS = ("linear", "spectral", "printed")
TIMES = np.array([0, 0.5, 3, 3, 10, 40])


@st.composite
def cases(draw):
    """Directed, weighted groups with their own rates, mostly below the threshold."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    n = rng.integers(1, 5)
    sizes = rng.integers(1, 3, n)
    matrix = rng.exponential(size=(n, n)) * (rng.random((n, n)) < 0.7) * (1 - np.diag(sizes == 1))
    model = sn.SIRS(
        sn.Network(matrix, sizes=sizes),
        infection=rng.uniform(0, 0.6, n),
        recovery=rng.uniform(0.5, 2, n),
        waning=rng.choice([0, 0.3, 2, np.inf], n),
        vaccination=rng.choice([0, 0.5], n),
    )
    return model, model.state(rng.choice([0, 0.1, 0.5], n), rng.choice([0, 0.5], n))


@given(cases())
def test_bounds_hold_and_are_ordered(case):
    model, start = case
    curves = [exact.survival(model, start, TIMES)]
    curves += [bounds.survival(model, start, TIMES, form) for form in FORMS[:2]]
    assert (np.array(curves[:-1]) <= np.array(curves[1:]) * (1 + 1e-7)).all()
    assert (curves[0] <= bounds.survival(model, start, TIMES, "printed") * (1 + 1e-9)).all()
    means = [exact.extinction_time(model, start)]
    means += [bounds.extinction_time(model, start, form) for form in FORMS]
    assert (np.array(means[:-1]) <= np.array(means[1:]) * (1 + 1e-4)).all()
    assert np.isfinite(bounds.extinction_time(model)) == bounds.fast_extinction(model)

    model = model.replace(vaccination=0)
    affected = exact.survival(model, start, TIMES, recovered=True)
    assert (affected <= bounds.absorption(model, start, TIMES) * (1 + 1e-7)).all()


@given(cases())
def test_conditions_and_critical_rates(case):
    model = case[0]
    r0 = model.replace(vaccination=0).r0
    assert bounds.fast_extinction(model) == (r0 < 1)
    assert r0 <= 1 or not (bounds.spectral_condition(model) or bounds.degree_condition(model))
    if np.isfinite(ratio := bounds.critical_ratio(model)):
        assert model.replace(infection=2 * ratio, recovery=2).r0 == pytest.approx(1)
    model = model.replace(infection=10 * model.infection)
    rate = bounds.critical_vaccination(model)
    r0 = model.replace(vaccination=np.clip(rate, 1e-200, 1e12)).r0
    assert r0 <= 1 if rate == 0 else r0 >= 1 if np.isinf(rate) else r0 == pytest.approx(1)


def test_the_papers_formulas():
    model = sn.SIRS(nx.petersen_graph(), 0.1, 0.9, 0.2, 0.4)
    start, times = model.infect([0, 1]), np.array([8, 20.0])
    decay = np.exp(-0.6 * times)
    assert_allclose(bounds.survival(model, start, times, "printed"), np.sqrt(20 * decay))
    assert_allclose(bounds.survival(model, start, times, "spectral"), np.sqrt(20) * decay)
    assert_allclose(bounds.survival(model, start, times), 2 * decay)
    assert bounds.extinction_time(model, start, "printed") == pytest.approx((np.log(10) + 1) / 0.6)
    assert bounds.extinction_time(model, start) == pytest.approx((np.log(2) + 1) / 0.6, rel=1e-4)
    assert bounds.critical_ratio(model) == pytest.approx(1)
    complete = sn.SIRS(nx.complete_graph(50), 0.25, 0.4, 0.2)
    assert bounds.critical_vaccination(complete) == pytest.approx(5.925)


def test_the_constant_of_proposition_2():
    graph = nx.path_graph(4)
    model, one = sn.SIRS(graph, 0.2, 1, 0.3), np.eye(4)
    matrix = np.block([[0.2 * nx.to_numpy_array(graph) - one, 0 * one], [one, -0.3 * one]])
    constant = np.linalg.cond(np.linalg.eig(matrix)[1])
    found = bounds.absorption(model, model.infect([0]), [30], "printed")
    assert_allclose(found, constant * 2 * np.exp(-9))
    resonant = sn.SIRS(nx.path_graph(3), 0.2, 1, 1)
    assert bounds.absorption(resonant, resonant.infect([0]), [30], "printed") == 1


def test_neither_condition_implies_the_other():
    star = sn.SIRS(nx.star_graph(4), 0.5, 1, 1)
    tuned = star.replace(recovery=[2, 0.5, 0.5, 0.5, 0.5])
    assert (bounds.spectral_condition(star), bounds.degree_condition(star)) == (True, False)
    assert (bounds.spectral_condition(tuned), bounds.degree_condition(tuned)) == (False, True)
    assert not bounds.fast_extinction(tuned)  # both hold with equality, at r0 = 1


def test_limits():
    model = sn.SIRS(nx.complete_graph(5), 1, 1, 1)
    assert bounds.critical_vaccination(model.replace(waning=np.inf)) == np.inf
    assert bounds.critical_vaccination(model.replace(recovery=0)) == np.inf
    assert bounds.critical_vaccination(model.replace(waning=0)) == 0
    assert bounds.critical_vaccination(model.replace(waning=0, recovery=0)) == np.inf
    assert bounds.survival(model, model.infect([0]), [1e9]) == 1
    assert bounds.survival(model, model.state(), [1]) == 0
    assert bounds.extinction_time(model, model.state()) == 0
    assert bounds.extinction_time(model.replace(recovery=0), form="printed") == np.inf
    assert bounds.critical_ratio(sn.SIRS([[0]], 1, 1, 1)) == np.inf


def test_errors():
    model = sn.SIRS(nx.DiGraph([(0, 1)]), 1, 1, 1)
    start = model.infect([0])
    with pytest.raises(ValueError, match="form is 'sharp'"):
        bounds.survival(model, start, [1], "sharp")
    with pytest.raises(ValueError, match="undirected"):
        bounds.absorption(model, start, [1], "printed")
    with pytest.raises(ValueError, match="vaccination"):
        bounds.absorption(model.replace(vaccination=1), start, [1])
    with pytest.raises(TypeError, match="model"):
        bounds.decay_rate(nx.path_graph(2))


@pytest.mark.parametrize("matrix", [[[0]], [[0, 0], [1, 0]]])
def test_no_condition_promises_a_small_r0_in_si(matrix):
    model = sn.SIRS(matrix, infection=1, recovery=0, waning=1)
    assert not bounds.spectral_condition(model)
    assert not bounds.degree_condition(model)
