"""The rare-event estimator against the exact chain: accuracy, cost and coverage."""

import time
import warnings

import networkx as nx
import numpy as np

import sirsnet as sn

KITE = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5), (3, 5), (5, 6), (1, 4)])
COMPLETE = nx.complete_graph(50)
SEEDS = range(5)  # the error of a single estimate is mostly luck


def _estimates(graph, rates, seeds, effort=1):
    """The exact time from one case, an estimate for each seed, and the CPU seconds for each."""
    model = sn.SIRS(graph, *rates)
    start = model.infect([0])
    sn.stochastic.simulate(model, start, [1], runs=1)
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):  # unconverged estimates count like the others
        found = [sn.extinction.estimate(model, start, seed, effort) for seed in seeds]
    seconds = (time.process_time() - began) / len(found)
    return sn.exact.extinction_time(model, start), found, seconds


def _accuracy(graph, all_rates):
    rows = []
    for rates in all_rates:
        truth, found, seconds = _estimates(graph, rates, SEEDS)
        rows.append((max(abs(each.mean / truth - 1) for each in found), seconds))
    error, seconds = np.max(rows, axis=0)
    return {
        "target": "within 25%, 120 s of CPU",
        "measured": f"worst of {len(SEEDS)} seeds {error:.0%}, {seconds:.0f} s of CPU each",
        "met": bool(error < 0.25 and seconds < 120),
    }


def complete_graph():
    """Rare-event estimates on the complete graph of 50, for times of 1.2, 80, 4e5 and 1.4e18."""
    rates = [(0.01, 1, 0.2, 0.4), (1, 0.45, 0.06, 0.4), (1, 0.45, 0.2, 0.4), (0.25, 0.4, 1, 0)]
    return _accuracy(COMPLETE, rates)


def irregular_graph():
    """Rare-event estimates on an irregular graph of 7, for times of 6.6, 5e5, 1e12 and 4e16."""
    rates = [(1, 0.4, 0.2, 0.3), (8, 0.4, 10, 0), (70, 0.4, 170, 0), (400, 0.4, 1000, 0)]
    return _accuracy(KITE, rates)


def coverage():
    """Coverage of the estimator's 95% interval: 40 seeds on each of three models, effort 0.1."""
    covered = []
    for case in [
        (KITE, (1, 0.4, 0.2, 0.3)),
        (KITE, (2, 0.4, 3, 0)),
        (COMPLETE, (1, 0.45, 0.2, 0.4)),
    ]:
        truth, found, _ = _estimates(*case, range(40), effort=0.1)
        covered += [each.interval[0] < truth < each.interval[1] for each in found]
    return {
        "target": "at least 108 of 120",  # a true 95% falls short with probability below 0.01
        "measured": f"{sum(covered)} of {len(covered)}",
        "met": sum(covered) >= 108,
    }


CASES = [complete_graph, irregular_graph, coverage]
