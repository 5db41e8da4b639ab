"""Speed of the mean field, the pair approximation and the allocation of a vaccine."""

import time
from importlib.util import find_spec

import networkx as nx
import numpy as np
from scipy import sparse

import sirsnet as sn


def _graph(size, directed=False):
    """A random graph of mean degree 10; if directed, with log-normal weights."""
    rng = np.random.default_rng(1)
    ends = rng.integers(size, size=(2, (10 if directed else 5) * size))
    weights = rng.lognormal(size=ends.shape[1]) * (ends[0] != ends[1])
    matrix = sparse.csr_array((weights, tuple(ends)), shape=(size, size))
    return sn.Network(matrix) if directed else sn.Network(matrix + matrix.T, weight=None)


def _seconds(work):
    begun = time.process_time()
    work()
    return time.process_time() - begun


def _within(limit, work):
    seconds = _seconds(work)
    return {"target": f"{limit} s", "measured": f"{seconds:.3g} s", "met": seconds <= limit}


def mean_field_against_eon():
    """Mean-field SIS on 10,000 nodes of mean degree 10, at 11 times up to 10."""
    model, times = sn.SIRS(_graph(10**4), 0.3, 1, np.inf), np.linspace(0, 10, 11)
    path = sn.meanfield.solve(model, start := model.state(0.01), times)
    ours = np.median([_seconds(lambda: sn.meanfield.solve(model, start, times)) for _ in range(5)])
    if find_spec("EoN") is None:
        return {"target": "100 x EoN", "measured": f"{ours:.2g} s", "met": None}
    from EoN import SIS_individual_based

    graph, found = nx.from_scipy_sparse_array(model.network.matrix), []
    peer = _seconds(
        lambda: found.extend(SIS_individual_based(graph, 0.3, 1, rho=0.01, tmax=10, tcount=11))
    )
    np.testing.assert_allclose(found[2] / 10**4, path.prevalence, rtol=1e-4)
    measured = f"{peer / ours:.0f} x EoN ({ours:.2g} s)"
    return {"target": "100 x EoN", "measured": measured, "met": bool(peer >= 100 * ours)}


def mean_field_of_a_million():
    """Mean-field SIRS on a million nodes of mean degree 10, at 11 times up to 10."""
    model = sn.SIRS(_graph(10**6), 0.3, 1, 0.5)
    return _within(60, lambda: sn.meanfield.solve(model, model.state(0.01), np.arange(11)))


def equilibrium_of_a_million():
    """r0 and the endemic equilibrium on a million nodes of mean degree 10."""
    model = sn.SIRS(_graph(10**6), 0.3, 1, 0.5)
    return _within(30, lambda: (model.r0, sn.meanfield.equilibrium(model)))


def pairs_are_linear_in_the_edges():
    """Pair equilibrium: time for each edge at 500,000 edges, over that at 50,000."""
    models = [sn.SIRS(_graph(size), 0.3, 1, 0.5) for size in (10**4, 10**5)]
    small, large = (_seconds(lambda m=m: sn.pairs.equilibrium(m)) for m in models)
    measured = f"{large / small / 10:.2g} ({small:.2g} s and {large:.2g} s)"
    return {"target": "at most 2", "measured": measured, "met": large <= 20 * small}


def vaccination():
    """An optimal allocation and the least budget, on 10,000 nodes with 100,000 weighted arcs."""
    model = sn.SIRS(_graph(10**4, directed=True), 0.3, 1, 0.5)
    return _within(
        60, lambda: (sn.vaccination.allocate(model, 500), sn.vaccination.least_budget(model))
    )


CASES = [
    mean_field_against_eon,
    mean_field_of_a_million,
    equilibrium_of_a_million,
    pairs_are_linear_in_the_edges,
    vaccination,
]
