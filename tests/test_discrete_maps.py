import networkx as nx
import numpy as np
import pytest
from discrete_cases import VARIANTS, next_state, random_model, random_start, seeds, sizes, variants
from hypothesis import given
from numpy.testing import assert_allclose

import sirsnet as sn
from sirsnet import discrete
from sirsnet.model import check_start


def fractions(state):
    return np.array([state.susceptible, state.infected, state.recovered])


def plain_step(model, shares, dominant):
    return np.transpose(
        [
            shares[:, node] @ [next_state(model, node, k, shares[1], dominant) for k in range(3)]
            for node in range(len(model.network))
        ]
    )


@given(seeds, sizes, variants)
def test_the_nonlinear_map_is_its_definition(seed, sizes, dominant):
    model = random_model(seed, sizes, extremes=True)
    path = discrete.meanfield(model, random_start(model, seed), 3, dominant)
    assert_allclose(fractions(path[3]), plain_step(model, fractions(path[2]), dominant), atol=1e-14)


@given(seeds, sizes, variants)
def test_the_jacobian_is_the_derivative(seed, sizes, dominant):
    model = random_model(seed, sizes, extremes=True)
    state = check_start(model, random_start(model, seed))

    def step(x):
        recovered, infected = x.reshape(2, -1)
        shares = np.array([1 - recovered - infected, infected, recovered])
        return plain_step(model, shares, dominant)[:0:-1].ravel()

    x = np.r_[state.recovered, state.infected]
    slopes = [step(x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))]
    assert_allclose(discrete.jacobian(model, state, dominant).toarray().T, slopes, atol=1e-12)


def test_the_jacobian_where_infection_is_certain():
    model = sn.SIRS([[0, 1, 1], [0, 0, 0], [0, 0, 0]], 1, 0.5, 0.5)
    assert_allclose(discrete.jacobian(model, model.state([0, 1, 0.4])).toarray()[3, 4:], [0.6, 0])
    model = model.replace(network=model.network.matrix / 2)
    with pytest.raises(ValueError, match="no derivative"):
        discrete.jacobian(model, model.infect(1))


def test_the_norm_exceeds_one_where_the_radius_does_not():
    model = sn.SIRS(nx.path_graph(4), 0.1, 0.5, 0.2)
    matrix = discrete.jacobian(model).toarray()
    assert np.linalg.norm(matrix, 2) == pytest.approx(1.0318, abs=5e-5)
    assert np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(0.8)
    assert discrete.mixing_bounds(model).printed == np.inf


@given(seeds, variants)
def test_r0_is_where_the_disease_free_point_turns_unstable(seed, dominant):
    model = random_model(seed, (2, 3, 1, 4), scale=0.01)
    r0 = discrete.r0(model, dominant)
    if model.infection.max() < r0:
        critical = model.replace(infection=model.infection / r0)
        eigenvalues = np.linalg.eigvals(discrete.jacobian(critical, None, dominant).toarray())
        assert np.abs(eigenvalues).max() == pytest.approx(1)


@pytest.mark.parametrize("dominant", VARIANTS)
def test_the_limits_of_r0(dominant):
    model = sn.SIRS(nx.cycle_graph(5), 0.3, 0.2, np.inf, 0.5)
    assert discrete.r0(model, dominant) == pytest.approx(3)
    assert discrete.r0(model.replace(waning=0, vaccination=0), dominant) == pytest.approx(3)
    assert discrete.r0(model.replace(waning=0.1, recovery=0), dominant) == np.inf


@given(seeds, variants)
def test_the_linear_map_is_tangent_to_the_nonlinear_one(seed, dominant):
    model = random_model(seed, (2, 1, 1))
    start = model.state(1e-8, model.disease_free.recovered)
    linear, mapped = (f(model, start, 4, dominant) for f in (discrete.linear, discrete.meanfield))
    assert_allclose(fractions(linear), fractions(mapped), rtol=0, atol=1e-11)


def test_the_linear_map_bounds_the_others_without_vaccination():
    model = sn.SIRS(nx.lollipop_graph(3, 2), 0.2, 0.5, 0.3)
    start = model.infect([0, 4])
    linear = discrete.linear(model, start, 20)
    for method in (discrete.exact, discrete.meanfield):
        assert (fractions(method(model, start, 20))[1:] <= fractions(linear)[1:] + 1e-15).all()
    with pytest.raises(ValueError, match="overflows"):
        discrete.linear(model.replace(infection=1), start, 10**4)


@given(seeds, variants)
def test_the_equilibrium_is_fixed_and_endemic_above_the_threshold(seed, dominant):
    model = random_model(seed, (2, 1, 3, 1), scale=0.7)
    point = discrete.equilibrium(model, dominant)
    assert_allclose(plain_step(model, fractions(point), dominant), fractions(point), atol=1e-11)
    assert (point.prevalence > 0) == (discrete.r0(model, dominant) > 1)


@pytest.mark.parametrize("dominant", VARIANTS)
@pytest.mark.parametrize(
    "changes",
    [
        {"vaccination": 1},
        {"vaccination": [1, 0, 0, 0, 0]},
        {"waning": 0},
        {"waning": [0, 1, 1, np.inf, 0.5]},
        {"recovery": 0},
        {"infection": 1},
    ],
)
def test_the_equilibrium_at_extreme_rates(changes, dominant):
    model = sn.SIRS(nx.complete_graph(5), 0.4, 0.2, 0.3, 0.1).replace(**changes)
    end = discrete.meanfield(model, model.state(0.5), 600, dominant)[-1]
    assert_allclose(fractions(discrete.equilibrium(model, dominant)), fractions(end), atol=1e-10)


def test_the_equilibrium_of_sir_points_to_the_map():
    with pytest.raises(ValueError, match="depends on the start.*discrete.meanfield"):
        discrete.equilibrium(sn.SIRS(nx.path_graph(3), 0.5, 0.1, 0))


def test_the_equilibrium_just_above_the_threshold():
    model = sn.SIRS([[1]], 0.5 * 1.001, 0.5, 0.25)
    assert discrete.equilibrium(model).prevalence == pytest.approx((1 - 1 / 1.001) / 3, rel=1e-9)


def test_a_cycle_around_an_unstable_fixed_point():
    model = sn.SIRS(nx.path_graph(3), 0.99, 0.99, 0.5)
    middle = discrete.meanfield(model, model.infect(0), 3000).infected[-2:, 1]
    assert_allclose(np.sort(middle), [0.06657058, 0.14637755], atol=1e-8)
    matrix = discrete.jacobian(model, discrete.equilibrium(model)).toarray()
    assert np.linalg.eigvals(matrix).real.min() < -1
