"""Speed of the linear noise approximation."""

import time

import numpy as np

import sirsnet as sn


def stationary_covariance():
    """Stationary covariance of 500 groups, all in contact, each with its own size and rates."""
    rng = np.random.default_rng(1)
    network = sn.Network(rng.random((500, 500)), sizes=rng.integers(100, 10_000, 500))
    model = sn.SIRS(network, *rng.uniform(0.2, 1, (4, 500))).with_r0(2)
    begun = time.perf_counter()
    sn.fluctuations.stationary(model)
    seconds = time.perf_counter() - begun
    return {"target": "10 s", "measured": f"{seconds:.2g} s", "met": seconds <= 10}


CASES = [stationary_covariance]
