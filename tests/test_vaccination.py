import networkx as nx
import numpy as np
import pytest
from field_cases import random_model, seeds
from hypothesis import assume, given, settings
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import sirsnet as sn
from sirsnet.vaccination import allocate, gap, least_budget

pytestmark = pytest.mark.filterwarnings("error")
KARATE = sn.SIRS(sn.Network(nx.karate_club_graph(), weight=None), 0.5, 1, 0.5)


def spent(model):
    return model.vaccination @ model.network.sizes


def general_solver(model, budget):
    """SLSQP on the dense spectral radius."""
    sizes, matrix = model.network.sizes, model.replace(vaccination=0).next_generation.toarray()

    def radius(doses):
        return np.abs(np.linalg.eigvals(matrix / (1 + doses / sizes / model.waning)[:, None])).max()

    result = optimize.minimize(
        radius,
        np.full(len(sizes), budget / len(sizes)),
        method="SLSQP",
        bounds=[(0, budget)] * len(sizes),
        constraints={"type": "eq", "fun": lambda doses: doses.sum() - budget},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    return radius(result.x * budget / result.x.sum())


@pytest.mark.parametrize("seed", range(6))
def test_it_matches_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.lognormal(0, 1, (6, 6)) * (rng.random((6, 6)) < 0.5) + np.roll(np.eye(6), 1, 0)
    waning = np.r_[rng.uniform(0.2, 2, 5), np.inf if seed % 2 else 1]
    network = sn.Network(matrix, sizes=rng.integers(1, 9, 6))
    model, budget = sn.SIRS(network, *rng.uniform(0.5, 2, (2, 6)), waning), 3.0**seed / 3
    assert allocate(model, budget).r0 == pytest.approx(general_solver(model, budget), rel=1e-6)


@settings(max_examples=15)
@given(seeds)
def test_nothing_beats_it_and_the_least_budget_inverts_it(seed):
    model, budget = random_model(seed, sis=False), 10.0 ** (seed % 7 - 3)
    assume(model.r0 > 0)
    best = allocate(model, budget)
    assert spent(best) == pytest.approx(budget)
    assert gap(best) < 1e-7
    assert best.r0 <= general_solver(model, budget) * (1 + 1e-8)
    assert least_budget(model, best.r0) == pytest.approx(budget, rel=1e-5)


def test_the_optimum_equalises_the_marginal_gains():
    best = allocate(KARATE, 5)
    vector = linalg.eigh(np.sqrt((K := best.next_generation.toarray()) * K.T))[1][:, -1]
    gains, used = vector**2 / (best.waning + best.vaccination), best.vaccination > 0
    assert 0 < used.sum() < 34
    assert_allclose(gains[used], gains.max(), rtol=1e-6)


def test_with_enough_vaccine_each_node_gets_its_degree():
    degrees = KARATE.network.matrix.sum(axis=1)
    model = KARATE.replace(infection=2)
    best = allocate(model, least_budget(model))
    assert_allclose(best.vaccination, 0.5 * (2 * degrees - 1), rtol=1e-6)


def test_a_directed_ring_is_filled_to_one_level():
    ring = sn.Network(np.roll(np.diag([1, 8, 27]), 1, 0), sizes=[1, 2, 100])
    best = allocate(sn.SIRS(ring, 1, 1, 1), 9)
    assert_allclose(best.vaccination, [5, 2, 0], atol=1e-6)


def test_parts_of_a_reducible_network_share_the_budget():
    matrix = np.diag([4, 3, 0.5, 0]) + np.diag([50, 50, 50], -1)
    model = sn.SIRS(matrix, 1, 1, 1)
    assert_allclose(allocate(model, 1.5).vaccination, [1, 0.5, 0, 0], atol=1e-7)
    assert least_budget(model) == pytest.approx(5)


def test_a_large_weighted_directed_network():
    matrix = sn.Network(nx.fast_gnp_random_graph(600, 0.004, seed=1, directed=True)).matrix.copy()
    matrix.data = np.random.default_rng(1).lognormal(size=matrix.nnz)
    model = sn.SIRS(matrix, 1, 1, 0.5)
    assert allocate(model, least_budget(model)).r0 == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("strategy", ["optimal", "uniform", "degree"])
def test_each_strategy_reaches_its_target_and_gap_measures_its_loss(strategy):
    budget = least_budget(KARATE, 1.5, strategy)
    model = allocate(KARATE.replace(vaccination=9), budget, strategy)
    assert (model.r0, spent(model)) == pytest.approx((1.5, budget))
    assert gap(model) == pytest.approx(1 - allocate(KARATE, budget).r0 / 1.5, abs=1e-7)


def test_the_simple_strategies():
    assert least_budget(KARATE, strategy="uniform") == pytest.approx(34 * 0.5 * (KARATE.r0 - 1))
    assert_allclose(allocate(KARATE, 156, "degree").vaccination, KARATE.network.matrix.sum(axis=1))


def test_limits():
    assert least_budget(KARATE.with_r0(0.9)) == 0
    assert not allocate(KARATE.replace(vaccination=1), 0).vaccination.any()
    assert allocate(KARATE.replace(waning=0), 1).r0 == 0
    assert spent(allocate(sn.SIRS(np.zeros((2, 2)), 1, 1, 1), 3)) == 3
    mixed = allocate(sn.SIRS(np.diag([9, 4, 1]), 1, 1, [0, 1, np.inf]), 1)
    assert (mixed.r0, mixed.vaccination[2]) == pytest.approx((2, 0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: allocate(KARATE, -1), "budget is -1"),
        (lambda: allocate(KARATE, 1, "best"), "strategy is 'best'"),
        (lambda: allocate(KARATE.replace(waning=np.inf), 1), "nothing in SIS"),
        (lambda: allocate(KARATE.replace(recovery=0), 1), "as in SI,"),
        (lambda: allocate(KARATE.replace(recovery=0, waning=0), 1), "as in SI,"),
        (lambda: least_budget(KARATE.replace(waning=0)), "no least budget"),
        (lambda: least_budget(KARATE, 0), "r0 is 0"),
        (lambda: least_budget(sn.SIRS(np.full((2, 2), 2), 1, 1, [1, np.inf])), "keep it at 2"),
    ],
)
def test_questions_without_an_answer_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
