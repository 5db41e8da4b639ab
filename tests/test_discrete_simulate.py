import pickle
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from discrete_cases import VARIANTS, random_model, random_start
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sirsnet as sn
from sirsnet import discrete
from sirsnet.discrete import _rules, _simulate


@pytest.mark.parametrize("dominant", VARIANTS)
@pytest.mark.parametrize("sizes", [(1, 1, 1, 1), (3, 1, 2)])
@pytest.mark.parametrize("seed", range(8))
def test_whole_states_have_the_exact_law(seed, sizes, dominant):
    model, runs = random_model(seed, sizes, extremes=seed % 2), 20000
    start, chain = random_start(model, seed), discrete.Chain(model, dominant)
    result = discrete.simulate(model, start, 3, runs, seed, dominant, keep="counts")
    law = chain._law(start) @ np.linalg.matrix_power(chain.matrix, 3)
    digits = 4 ** np.arange(3 * len(sizes)).reshape(-1, 3)
    ends = np.tensordot(result.counts[:, 3], digits)
    seen = (ends[:, None] == np.tensordot(chain.states, digits)).sum(axis=0)
    assert seen[law > 0].sum() == runs
    assert stats.binom.cdf(seen, runs, law.clip(0, 1)).min() > 1e-6
    assert stats.binom.sf(seen - 1, runs, law.clip(0, 1)).min() > 1e-6
    alive = (result.extinction_times[:, None] > result.times).mean(axis=0)
    assert_allclose(alive, discrete.survival(model, start, 3, dominant), atol=2 / np.sqrt(runs))
    assert_array_equal(result.totals, result.counts.sum(axis=2))


@pytest.mark.parametrize("network", [nx.lollipop_graph(4, 3), sn.Network([[4]], sizes=25)])
def test_long_runs_have_the_exact_means(network):
    model = sn.SIRS(network, 0.3, 0.15, 0.3, 0.05)
    start = model.infect([0])
    result = discrete.simulate(model, start, 60, 10000, seed=1, keep="means")
    exact = discrete.exact(model, start, 60)
    assert (np.abs(result.prevalence - exact.prevalence) <= 4 * result.stderr + 1e-12).all()
    assert_allclose(result.means.recovered, exact.recovered, atol=0.02)


def test_huge_groups_follow_the_nonlinear_map():
    model = random_model(3, (10**13, 10**14, 10**13))
    start = random_start(model, 3)
    result = discrete.simulate(model, start, 10, 2, seed=1, keep="means")
    assert_allclose(result.means.infected, discrete.meanfield(model, start, 10).infected, atol=1e-5)


def test_a_hub_with_certain_infection():
    model = sn.SIRS(nx.star_graph(5000), 1, 1, 0)
    result = discrete.simulate(model, model.state([0] + [1] * 4999 + [0]), 3, runs=2, seed=1)
    assert_array_equal(result.totals[..., 1], [[4999, 1, 1, 0]] * 2)
    assert result.events == 2 * (4999 + 2 + 2)


@pytest.mark.parametrize("sizes", [(1, 1, 1), (4, 1, 9)])
def test_one_seed_gives_the_same_runs_however_they_are_made(sizes):
    model = random_model(5, sizes)
    arguments = model, random_start(model, 5), 11, 50, 7
    first = discrete.simulate(*arguments, workers=1)
    with ThreadPoolExecutor(2) as pool:
        assert_array_equal(discrete.simulate(*arguments, executor=pool).totals, first.totals)
    assert_array_equal(discrete.simulate(*arguments, workers=3, keep="means").totals, first.totals)
    thinned = discrete.simulate(*arguments, every=5)
    assert thinned.times.tolist() == [0, 5, 10, 11]
    assert_array_equal(thinned.totals, first.totals[:, [0, 5, 10, 11]])
    assert thinned.events == first.events
    assert_array_equal(discrete.extinction_times(*arguments), first.extinction_times)
    assert (discrete.simulate(*arguments[:-1], 8).totals != first.totals).any()


@pytest.mark.parametrize("sizes", [1, 3])
def test_s_and_r_keep_moving_without_infection(sizes):
    model = sn.SIRS(sn.Network([[0]], sizes=sizes), 0.5, 0.5, 1, 1)
    result = discrete.simulate(model, model.state(), 3, runs=1)
    assert result.totals[0, :, 2].tolist() == [0, sizes, 0, sizes]
    assert (result.extinction_times.tolist(), result.events) == ([0], 3 * sizes)


def test_no_steps_and_endless_infection():
    model = sn.SIRS(nx.path_graph(3), 0.5, 0, 0)
    assert discrete.simulate(model, model.infect(0), 0, 2).totals.tolist() == [[[2, 1, 0]]] * 2
    assert discrete.extinction_times(model, model.infect(0), 100, 2).tolist() == [np.inf] * 2


def test_a_self_loop_warns_and_does_nothing():
    model = sn.SIRS([[5]], 1, 1, np.inf)
    with pytest.warns(UserWarning, match="self-loop"):
        assert discrete.simulate(model, model.infect(0), 2, 1).prevalence.tolist() == [1, 0, 0]


def test_the_sampler_travels_without_compiled_code():
    sampler = _simulate._sampler(_rules.check_rules(random_model(1), "infection"), False)
    assert b"numba" not in pickle.dumps(sampler)


def test_neighbours_in_the_sweep_and_in_time_are_independent():
    model, runs = sn.SIRS(nx.empty_graph(500), 0, 0.5, 0.5, 0.5), 100
    counts = discrete.simulate(model, model.state(), 20, runs, seed=1, keep="counts").counts
    coins = 2 * counts[:, 1:, :, 2] - 1
    for axis in range(3):
        for lag in (1, 2, 8):
            assert abs((coins * np.roll(coins, lag, axis)).mean()) < 4 / np.sqrt(coins.size)
