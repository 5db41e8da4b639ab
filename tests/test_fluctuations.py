"""The linear noise approximation, against printed numbers, closed forms and simulation."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import sirsnet as sn
from sirsnet.fluctuations import _covariance, coefficients, solve, stationary

PAPER = json.loads((Path(__file__).parents[1] / "data/published/chen_examples.json").read_text())
CLASSES = sn.Network.from_degrees(dict(zip(PAPER["degrees"], PAPER["sizes"], strict=True)))
EXAMPLE = sn.SIRS(CLASSES, 0.8, 1, 0.4, 0.2)
START = EXAMPLE.state(PAPER["start_infected"] / CLASSES.sizes)


def group(size, *rates):
    return sn.SIRS(sn.Network([[1]], sizes=size), *rates)


def irregular(seed, nodes=4, sizes=(1, 1000)):
    """A directed, weighted model, often reducible, with its own rates and some SIS nodes."""
    rng = np.random.default_rng(seed)
    matrix = rng.uniform(0.5, 2, (nodes, nodes)) * (rng.random((nodes, nodes)) < 0.5)
    infection, recovery, waning, vaccination = rng.uniform(0.3, 1.5, (4, nodes))
    waning[rng.random(nodes) < 0.3] = np.inf
    network = sn.Network(matrix, sizes=rng.integers(*sizes, nodes))
    return sn.SIRS(network, 2 * infection, recovery, waning, vaccination / 3)


def assert_same_covariance(actual, expected, tolerance):
    """Compare each entry on the scale of its own two standard deviations."""
    std = np.sqrt(np.abs(np.diagonal(expected, axis1=-2, axis2=-1)))
    scale = std[..., None] * std[..., None, :] + 1e-3
    assert_allclose(actual / scale, expected / scale, rtol=0, atol=tolerance)


def test_the_printed_matrices():
    drift, diffusion = (matrix.toarray() for matrix in coefficients(EXAMPLE))
    p = {name: np.array(PAPER[name]) for name in PAPER if name[0] in "ABT"}
    b11, b12, b22 = (np.diag(p[name]) for name in ("B11", "B12", "B22"))
    printed = np.block([[np.diag(p["A11"]), p["A12"]], [np.diag(p["A21"]), p["A22"]]])
    assert_allclose(drift, printed, rtol=0, atol=5e-5)
    assert_allclose(diffusion / 1000, np.block([[b11, b12], [b12, b22]]), rtol=0, atol=5e-5)
    printed = np.block([[p["T1"], p["T2"]], [p["T2"].T, p["T3"]]])
    assert_allclose(stationary(EXAMPLE).covariance / 1000, printed, rtol=0, atol=5e-5)


def test_reference_variances():
    assert_allclose(stationary(EXAMPLE).variance[[0, 11]], [55.76209, 18.88627], atol=5e-6)
    assert solve(EXAMPLE, START, [1]).variance[0, 7] == pytest.approx(66.62, abs=0.005)
    assert solve(EXAMPLE, START, [1], frozen=True).variance[0, 7] == pytest.approx(27.98, abs=0.005)


@pytest.mark.parametrize("r0", [1 + 1e-7, 1.001, 2, 1e4])
def test_sis_has_the_variance_n_over_r0(r0):
    moments = stationary(group(1000, r0, 1, np.inf, 0.7))
    assert_allclose(moments.covariance, 1000 / r0 * np.array([[1, -1], [-1, 1]]), rtol=1e-6)


@pytest.mark.parametrize("r0", [0.3, 1 - 1e-9])
def test_below_the_threshold_the_susceptible_are_binomial(r0):
    moments = stationary(EXAMPLE.with_r0(r0))
    assert_allclose(moments.mean, np.r_[CLASSES.sizes * 2 / 3, np.zeros(6)])
    assert_allclose(moments.covariance, np.diag(np.r_[CLASSES.sizes * 2 / 9, np.zeros(6)]))
    assert np.isnan(moments.coefficient_of_variation[6:]).all()
    assert moments.prevalence_std == 0


def test_exactly_at_the_threshold():
    assert_allclose(stationary(group(100, 2, 1, 1, 1)).covariance, [[25, 0], [0, 0]])


def test_separate_groups_keep_their_accuracy_whatever_their_sizes():
    sizes, infection = [10, 10**15, 500, 40], [3, 2, 0.5, 1.5]  # the last is exactly critical
    model = sn.SIRS(sn.Network(np.eye(4), sizes=sizes), infection, 1, 0.4, 0.2)
    whole = stationary(model).covariance
    for k in range(4):
        alone = stationary(group(sizes[k], infection[k], 1, 0.4, 0.2)).covariance
        assert_allclose(whole[k::4, k::4], alone, rtol=1e-9)


def test_a_barely_exposed_group_has_poisson_counts():
    model = sn.SIRS(sn.Network([[1, 0], [1e-40, 0]], sizes=100), 2, 1, 0.4)
    moments, state = stationary(model), sn.meanfield.equilibrium(model)
    expected = 100 * np.array([state.infected[1] + state.recovered[1], state.infected[1]])
    assert_allclose(moments.variance[[1, 3]], expected, rtol=1e-9)


def test_nodes_that_never_recover_or_never_wane_do_not_fluctuate():
    network = sn.Network([[1, 1, 1], [1, 0, 0], [1, 0, 0]], sizes=100)
    model = sn.SIRS(network, 1.5, [1, 0, 1], [1, 0, 0])
    moments = stationary(model)
    assert not moments.variance[[1, 2, 4, 5]].any()
    assert_same_covariance(
        solve(model, model.state(0.1), [80]).covariance[0], moments.covariance, 1e-4
    )
    assert not stationary(group(10, 1, 0, 0)).covariance.any()


@given(st.integers(0, 10**6))
def test_the_stationary_covariance_solves_the_lyapunov_equation(seed):
    model = irregular(seed)
    drift, diffusion = (matrix.toarray() for matrix in coefficients(model))
    covariance = stationary(model).covariance
    assert_same_covariance(covariance, linalg.solve_continuous_lyapunov(drift, -diffusion), 1e-7)
    assert np.linalg.eigvalsh(covariance).min() >= -1e-10 * covariance.max()


@given(st.integers(0, 10**6))
def test_frozen_coefficients_give_the_matrix_exponential(seed):
    model, times = irregular(seed), [0.5, 0.5, 3]
    drift, limit = coefficients(model)[0].toarray(), stationary(model).covariance
    decay = linalg.expm(np.multiply.outer(times, drift))
    moments = solve(model, model.state(0.1), times, frozen=True)
    assert_same_covariance(moments.covariance, limit - decay @ limit @ decay.mT, 1e-5)
    assert_allclose(
        moments.prevalence, sn.meanfield.solve(model, model.state(0.1), times).prevalence
    )


def test_without_infection_individuals_are_independent():
    model, times = group(100, 0, 0.7, 0.4, 0.3), np.array([0, 0.3, 2])
    generator = np.array([[-0.3, 0, 0.3], [0, -0.7, 0.7], [0.4, 0, -0.4]])
    moments = solve(model, model.state(0.3, 0.2), times)
    for time, covariance in zip(times, moments.covariance, strict=True):
        chances = linalg.expm(time * generator)[:, :2]
        parts = [np.diag(p) - np.outer(p, p) for p in chances]
        assert_allclose(covariance, np.tensordot([50, 30, 20], parts, 1), atol=1e-5)


def test_one_case_in_a_vast_group_is_a_birth_and_death_process():
    model, times = group(10**15, 3, 1, 0.5), np.array([0.1, 2, 8])
    growth = np.exp(2 * times)
    assert_allclose(
        solve(model, model.infect([0]), times).variance[:, 1], 2 * growth * (growth - 1), 1e-5
    )


def test_nobody_infected_stays_so_above_the_threshold():
    model = EXAMPLE.replace(waning=400, vaccination=200)
    moments = solve(model, model.state(), [100])
    assert moments.prevalence_std[0] < 1e-12
    assert_allclose(moments.variance[0, :6], CLASSES.sizes * 2 / 9, rtol=1e-6)


def test_very_fast_waning_is_sis():
    fast, limit = (solve(EXAMPLE.replace(waning=w), START, [1, 5]) for w in (1e7, np.inf))
    assert_same_covariance(fast.covariance, limit.covariance, 1e-5)


@pytest.mark.parametrize("nodes", [3, 61])
def test_a_late_time_gives_the_stationary_covariance(nodes):
    model = sn.SIRS(sn.Network(nx.star_graph(nodes - 1), sizes=100), 1, 1, 0.4, 0.2).with_r0(3)
    late = solve(model, model.state(0.1), [1e4])
    assert_same_covariance(late.covariance[0], stationary(model).covariance, 1e-5)


@pytest.mark.parametrize("waning", [[0.5, np.inf, 1], 0])
def test_against_simulation(waning):
    network = sn.Network([[1, 2, 0], [0.2, 0, 1.5], [1, 0.1, 0.5]], sizes=[300, 1000, 500])
    model = sn.SIRS(network, [1, 1.5, 0.7], [1, 0.6, 1.2], waning, [0.1, 0.5, 0])
    start, times, runs = model.state(0.2, 0.1), [0.5, 2], 3000
    counts = sn.stochastic.simulate(model, start, times, runs=runs, seed=1, keep="counts").counts
    moments = solve(model, start, times)
    for k in range(2):
        sample = np.cov(np.hstack([counts[:, k, :, 0], counts[:, k, :, 1]]).T)
        assert_same_covariance(sample, moments.covariance[k], 4 * np.sqrt(2 / runs))
    spread = counts[..., 1].sum(axis=2).std(axis=0) / 1800
    assert_allclose(moments.prevalence_std, spread, rtol=4 / np.sqrt(2 * runs))


def test_tables_and_text():
    moments = solve(EXAMPLE, START, [0, 1])
    row = moments.to_frame().set_index(["time", "node"]).loc[1, 2]
    assert (row["infected"], row["infected_std"]) == (moments.mean[1, 7], moments.std[1, 7])
    assert repr(moments).startswith("Moments(6 nodes, 2 times to 1, final prevalence")
    grid = sn.SIRS(nx.grid_2d_graph(2, 2), 1, 1, 1)
    assert stationary(grid).to_frame()["node"].tolist() == list(grid.network.labels)


LARGE = sn.SIRS(nx.path_graph(sn.fluctuations.MAX_NODES + 1), 1, 1, 1)
WIDE = sn.SIRS(nx.path_graph(1000), 1, 1, 1)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: stationary(EXAMPLE.replace(waning=0, vaccination=0)), ValueError, "ns.solve"),
        (
            lambda: solve(group(9, 2, 1, 0), group(9, 2, 1, 0).state(), 1, True),
            ValueError,
            "frozen",
        ),
        (lambda: stationary(CLASSES), TypeError, "model is a Network"),
        (lambda: coefficients(CLASSES), TypeError, "model is a Network"),
        (lambda: stationary(LARGE), ValueError, "from_degrees"),
        (lambda: solve(WIDE, WIDE.state(), np.arange(1e6)), ValueError, "fewer than"),
        (lambda: solve(EXAMPLE, START, [2, 1]), ValueError, "sorted"),
        (lambda: solve(EXAMPLE, START, [1], frozen="no"), ValueError, "frozen is 'no'"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_return_from_a_bottomless_trough_is_refused():
    model = group(1000, 3, 1, 1.5e-3)
    with pytest.raises(ValueError, match="trough"):
        solve(model, model.state(0.01), [1000])


def test_a_node_that_runs_out_of_susceptibles_leaves_the_rest_to_settle():
    net = sn.Network(np.ones((2, 2)), sizes=100)
    model = sn.SIRS(net, 1, recovery=[0.25, 0.1], waning=[0.2, 0], vaccination=0.1)
    covariance = _covariance.evolve(model, model.state(0.5), np.array([1e5]))[0]
    alone = sn.fluctuations.stationary(sn.SIRS(sn.Network([[1]], sizes=100), 1, 0.25, 0.2, 0.1))
    assert covariance[::2, ::2] == pytest.approx(alone.covariance, rel=1e-6)
    assert np.abs(covariance[1::2]).max() < 1e-9


def test_vaccination_without_waning_leaves_no_variance_in_the_end():
    model = sn.SIRS(np.ones((3, 3)), 0.5, recovery=[0.1, 1, 0.5], waning=0, vaccination=1)
    assert np.abs(_covariance.evolve(model, model.state(0.5), np.array([1e5]))).max() < 1e-9
