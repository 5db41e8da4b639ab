"""The direct method with a sum tree."""

from typing import Any

import numpy as np

from .._ensemble import Batch, draw_start, interrupted, record
from .._jit import kernel
from .._random import exponential, inline, uniform


@inline
def _refresh(tree: Any, rates: Any, counts: Any, pressure: Any, node: int) -> None:
    k = len(tree) // 2 + node
    tree[k] = counts[node, 0] * (max(pressure[node], 0.0) + rates[node, 0])
    tree[k] += counts[node, 1] * rates[node, 1] + counts[node, 2] * rates[node, 2]
    while k > 1:
        k >>= 1
        tree[k] = tree[2 * k] + tree[2 * k + 1]


@kernel
def sample(first: Any, targets: Any, weights: Any, rates: Any, after: Any, batch: Batch) -> None:
    n = len(rates)
    counts, pressure, tree = np.empty((n, 3), np.int64), np.empty(n), np.zeros(2 * n)
    for run in range(len(batch.streams)):
        stream = batch.streams[run]
        draw_start(batch, run, stream, counts)
        pressure[:] = 0
        ill = 0
        for node in range(n):
            ill += counts[node, 1]
            for e in range(first[node], first[node + 1]):
                pressure[targets[e]] += weights[e] * counts[node, 1]
        for node in range(n):
            _refresh(tree, rates, counts, pressure, node)
        if ill == 0:
            batch.extinction_times[run] = 0
        t = 0.0
        for k in range(len(batch.times)):
            while True:
                if interrupted(batch, run, t):
                    return
                t += exponential(stream) / tree[1]
                if not t < batch.times[k]:
                    break
                x, node = uniform(stream) * tree[1], 1
                while node < n:
                    node *= 2
                    if x >= tree[node]:
                        x -= tree[node]
                        node += 1
                node -= n
                a = counts[node, 0] * rates[node, 0]
                b = a + counts[node, 1] * rates[node, 1]
                c = b + counts[node, 2] * rates[node, 2]
                old = 0 if x < a else 1 if x < b else 2 if x < c else 0
                new = 2 if x < a else after[node] if x < b else 0 if x < c else 1
                if counts[node, old] == 0 or (new == 1 and ill == 0):
                    continue
                counts[node, old] -= 1
                counts[node, new] += 1
                batch.events[run] += 1
                _refresh(tree, rates, counts, pressure, node)
                change = int(new == 1) - int(old == 1)
                if change:
                    ill += change
                    if ill == 0:
                        batch.extinction_times[run] = t
                    for e in range(first[node], first[node + 1]):
                        pressure[targets[e]] += change * weights[e]
                        if counts[targets[e], 0]:
                            _refresh(tree, rates, counts, pressure, targets[e])
            t = batch.times[k]
            record(batch, run, k, counts)
