"""Models that make some simulators collapse, each beside the usual case of its size."""

import time

import networkx as nx
import numpy as np
from simulation import NODES, RATES, REGULAR_RATES, compared, random, rate, regular, weighted

import sirsnet as sn


def _large(*work):
    return compared(rate(*work), rate(random(), RATES, 0.01, 10, 10), 10)


def _small(*work):
    return compared(rate(*work), rate(regular(), REGULAR_RATES, [0], 50, 10_000), 10)


def _pareto(generator, size):
    return (1 + generator.pareto(1.2, size)) / 5


def _six_orders(nodes):
    return 10 ** np.random.default_rng(4).uniform(-3, 3, (4, nodes))


def star():
    """star: 100,000 leaves, rates (1, 1, 0.5, 0)"""
    return _large(nx.star_graph(NODES), (1, 1, 0.5, 0), 0.01, 20, 10)


def star_fast():
    """star, fast infection: rates (100, 1, 0.5, 0)"""
    return _large(nx.star_graph(NODES), (100, 1, 0.5, 0), 0.01, 20, 2)


def heavy_weights():
    """random, heavy-tailed weights: Pareto with index 1.2"""
    return _large(weighted(random(), _pareto), RATES, 0.01, 10, 10)


def wide_rates():
    """random, wide rates: all four by node, from 0.001 to 1,000"""
    return _large(random(), _six_orders(NODES), 0.01, 1, 2)


def high_prevalence():
    """random, prevalence 99%: rates (100, 1, 100, 0)"""
    return _large(random(), (100, 1, 100, 0), 0.01, 3, 2)


def low_prevalence():
    """random, prevalence 0.3%: rates (0.13, 1, 0.02, 0)"""
    return _large(random(), (0.13, 1, 0.02, 0), 0.003, 1000, 3)


def ten_times_random():
    """random, ten times the size: N=10^6"""
    return _large(random(10 * NODES), RATES, 0.01, 10, 3)


def large_groups():
    """large groups: 50 degree classes of 1.6 million individuals"""
    classes = sn.Network.from_degrees({k: 10**6 // k**2 for k in range(1, 51)})
    return _large(classes, RATES, 0.01, 10, 2)


def heavy_weights_small():
    """regular, heavy-tailed weights: Pareto with index 1.2"""
    return _small(weighted(regular(), _pareto), REGULAR_RATES, [0], 50, 5000)


def wide_rates_small():
    """regular, wide rates: all four by node, from 0.001 to 1,000"""
    return _small(regular(), _six_orders(50), 0.3, 50, 200)


def ten_times_regular():
    """regular, ten times the size: N=500"""
    return _small(regular(500), REGULAR_RATES, [0], 50, 500)


def ten_times_complete():
    """complete, ten times the size: N=500"""
    return _small(nx.complete_graph(500), (1, 0.45, 0.2, 0.4), [0], 50, 500)


def _in_a_second(model, times, runs):
    sn.stochastic.simulate(model.replace(), model.infect([0]), [0], runs=1)
    began = time.process_time()
    sn.stochastic.simulate(model, model.infect([0]), times, runs, seed=1, workers=1)
    seconds = time.process_time() - began
    return {"target": "1 s", "measured": f"{seconds:.2g} s", "met": seconds <= 1}


def small_outbreaks():
    """100,000 outbreaks from one case in random, below the threshold"""
    return _in_a_second(sn.SIRS(random(), 0.05, 1, 0.5), [0, 100], 100_000)


def long_idle_stretch():
    """1,000 runs of regular to t=10^9 at 100 times, with vaccination and early extinction"""
    return _in_a_second(sn.SIRS(regular(), 0.01, 1, 0.2, 0.4), np.linspace(0, 1e9, 100), 1000)


CASES = [
    *(star, star_fast, heavy_weights, wide_rates, high_prevalence, low_prevalence),
    *(ten_times_random, large_groups, heavy_weights_small, wide_rates_small),
    *(ten_times_regular, ten_times_complete, small_outbreaks, long_idle_stretch),
]
