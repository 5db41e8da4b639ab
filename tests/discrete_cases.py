"""Small discrete-time models, and their chain written out from its definition."""

import itertools

import numpy as np
from hypothesis import strategies as st

import sirsnet as sn

VARIANTS = ["infection", "vaccination"]


def random_model(seed, sizes=(1, 1, 1), extremes=False, scale=1.0):
    """Directed and weighted, with rates by node, some SIS nodes, and self-loops on groups."""
    rng, n = np.random.default_rng(seed), len(sizes)
    weights = rng.choice([0, 0.3, 1, 2.5], (n, n))
    weights[np.diag(np.equal(sizes, 1))] = 0
    rates = rng.uniform(0.05, 0.95, (4, n))
    if extremes:
        rates = np.where(rng.random((4, n)) < 0.35, rng.integers(0, 2, (4, n)), rates)
    rates[0] *= scale
    rates[2, rng.random(n) < 0.25] = np.inf
    rates[3] *= rng.random() < 0.7
    return sn.SIRS(sn.Network(weights, labels="abcdefgh"[:n], sizes=sizes), *rates)


def random_start(model, seed):
    shares = np.random.default_rng(seed).dirichlet([2, 2, 1], len(model.network))
    return model.state(shares[:, 1], shares[:, 2])


seeds = st.integers(0, 10**6)
sizes = st.sampled_from([(1,), (1, 1), (1, 1, 1), (3,), (2, 1), (1, 2, 1)])
variants = st.sampled_from(VARIANTS)


def next_state(model, node, state, infected, dominant):
    """One individual's chances of S, I and R after a step, as in equations 72 and 102."""
    escape = np.prod((1 - model.infection * infected) ** model.network.matrix.toarray()[node])
    recovery, waning, vaccine = model.recovery[node], model.waning[node], model.vaccination[node]
    if np.isinf(waning):
        return [[escape, 1 - escape, 0], [recovery, 1 - recovery, 0], [1, 0, 0]][state]
    if state:
        return [[0, 1 - recovery, recovery], [waning, 0, 1 - waning]][state - 1]
    if dominant == "infection":
        return [escape * (1 - vaccine), 1 - escape, escape * vaccine]
    return [escape * (1 - vaccine), (1 - escape) * (1 - vaccine), vaccine]


def plain_matrix(model, states, dominant):
    """The transition matrix, by listing every move of every individual."""
    sizes = model.network.sizes
    home = np.repeat(np.arange(len(sizes)), sizes)
    index = {tuple(state.ravel()): k for k, state in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        people = np.concatenate([np.repeat([0, 1, 2], counts) for counts in state])
        laws = [
            next_state(model, node, now, state[:, 1] / sizes, dominant)
            for node, now in zip(home, people, strict=True)
        ]
        for after in itertools.product(range(3), repeat=len(home)):
            if chance := np.prod([law[k] for law, k in zip(laws, after, strict=True)]):
                counts = np.bincount(3 * home + after, minlength=state.size)
                matrix[row, index[tuple(counts)]] += chance
    return matrix
