"""The coarsest equitable partition."""

import time

import numpy as np
from scipy import sparse

import sirsnet as sn


def _timed(matrix):
    sn.partitions.coarsest(sn.SIRS([[1]], 1, 1, 1))
    model = sn.SIRS(matrix + matrix.T, 1, 1, 1)
    start = time.process_time()
    sn.partitions.coarsest(model)
    seconds = time.process_time() - start
    return {"target": "5 s", "measured": f"{seconds:.2g} s", "met": seconds <= 5}


def random_graph():
    """Coarsest partition, random graph with 10^6 weighted edges"""
    rng, size = np.random.default_rng(0), 200_000
    entries = rng.integers(1, 4, 10**6), rng.integers(size, size=(2, 10**6))
    return _timed(sparse.coo_array(entries, shape=(size, size)))


def path():
    """Coarsest partition, path of 10^5 nodes"""
    return _timed(sparse.eye_array(10**5, k=1))


CASES = [random_graph, path]
