"""Random small models for the tests of the mean field, the pairs and vaccination."""

import numpy as np
from hypothesis import strategies as st

import sirsnet as sn

seeds = st.integers(0, 10**6)


def random_model(seed, sis=True, groups=True):
    """Directed or not, weighted, often reducible, with self-loops and rates by node."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 8)
    matrix = (rng.random((size, size)) < 0.4) * rng.lognormal(0, 0.7, (size, size))
    matrix = matrix + matrix.T * (rng.random() < 0.5)
    infection, recovery, waning, vaccination = rng.lognormal(0, 0.7, (4, size))
    waning[rng.random(size) < 0.2 * sis] = np.inf
    network = sn.Network(matrix, sizes=rng.integers(1, 4, size) if groups else 1)
    return sn.SIRS(network, infection, recovery / 2, waning, vaccination * (rng.random() < 0.5))


def central_differences(function, point):
    steps = 1e-6 * np.eye(len(point))
    return np.array([function(point + h) - function(point - h) for h in steps]).T / 2e-6
