"""The simulator's two loops: one for single individuals, and one for groups."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from .._ensemble import Batch, draw_start, interrupted, record
from .._jit import kernel
from .._random import Stream, binomial, inner, sfc64
from ._rules import EXPOSED, INFECTED, RECOVERED, SUSCEPTIBLE

Integers = NDArray[Any]


class Contacts(NamedTuple):
    """The columns of W: node j exposes ``targets[first[j]:first[j + 1]]``."""

    first: Integers
    targets: Integers
    weights: NDArray[Any]


@kernel
def individuals(contacts: Contacts, moves: Floats, shift: int, stop: bool, batch: Batch) -> None:
    """Sweep the nodes with one random number each, and work only on those that may move.

    ``weights`` are hazards, ``-W log(1 - infection)``, in units of ``2 ** (shift - 64)``. Sums of
    whole numbers do not drift, so each node's hazard is updated only when a contact changes.
    """
    size, unit = len(moves), 2.0 ** (64 - shift)
    counts, states = np.empty((size, 3), np.int64), np.empty(size, np.uint8)
    hazards, bars, masks = (
        np.empty(size, np.int64),
        np.empty(size, np.int64),
        states.astype(np.int8),
    )
    nodes, draws = np.empty(size + 1, np.uint32), np.empty(size + 1, np.int64)
    flips = np.empty(size + 1, np.int64)
    leave = np.empty((size, 3), np.int64)
    for node in range(size):
        for state in range(3):
            away = moves[node, state, (state + 1) % 3] + moves[node, state, (state + 2) % 3]
            leave[node, state] = away * unit

    for run in range(len(batch.streams)):
        stream, step, events = batch.streams[run], 0, 0
        draw_start(batch, run, stream, counts)
        hazards[:], totals, flipped = 0, batch.totals[run, -1], 0
        for node in range(size):
            state = counts[node, INFECTED] + 2 * counts[node, RECOVERED]
            states[node], bars[node], masks[node] = state, leave[node, state], -(state == 0)
            totals[state] += 1
            flips[flipped] = node
            flipped += state == INFECTED
        for k in range(len(batch.times)):
            while True:
                if totals[INFECTED] == 0:
                    batch.extinction_times[run] = min(batch.extinction_times[run], step)
                if step == batch.times[k] or (stop and totals[INFECTED] == 0):
                    break
                _spread(contacts, flips, flipped, states, hazards)
                found = _sweep(stream, shift, hazards, bars, masks, nodes, draws)
                flipped = 0
                for place in range(found):
                    node, draw = nodes[place], draws[place]
                    old = np.int64(states[node])
                    if old != SUSCEPTIBLE:
                        new = RECOVERED * (moves[node, old, RECOVERED] > 0) * (old == INFECTED)
                    else:
                        new = _outcome(moves, node, hazards[node] / unit, draw / unit)
                    states[node], bars[node], masks[node] = new, leave[node, new], -(new == 0)
                    totals[old] -= 1
                    totals[new] += 1
                    flips[flipped] = node
                    flipped += (old == INFECTED) != (new == INFECTED)
                    events += old != new
                step += 1
                if interrupted(batch, run, step):
                    return
            for state in range(3):
                batch.totals[run, k, state] = totals[state]
            if len(batch.counts):
                for node in range(size):
                    batch.counts[run if len(batch.counts) > 1 else 0, k, node, states[node]] += 1
        batch.events[run] = events


@inner
def _sweep(
    stream: Stream,
    shift: int,
    hazards: Integers,
    bars: Integers,
    masks: Integers,
    nodes: Integers,
    draws: Integers,
) -> int:
    """List, without a branch, the nodes whose draws fall below a bound on their chance to move.

    The bound is exact in I and R. In S it is the hazard plus the chance of vaccination.
    """
    a, b, c, counter = stream[0], stream[1], stream[2], stream[3]
    found = np.uint64(0)
    for node in range(len(bars)):
        word, a, b, c, counter = sfc64(a, b, c, counter)
        draw = np.int64(word >> np.uint64(shift))
        nodes[found], draws[found] = node, draw
        found += np.uint64(draw < bars[node] + (hazards[node] & masks[node]))
    stream[0], stream[1], stream[2], stream[3] = a, b, c, counter
    return np.int64(found)


@inner
def _outcome(moves: Floats, node: int, hazard: float, draw: float) -> int:
    """Where a uniform draw takes a susceptible."""
    takes, vaccination = moves[node, EXPOSED, INFECTED], moves[node, SUSCEPTIBLE, RECOVERED]
    if draw < takes * hazard * (1 - hazard / 2):  # most infections need no exponential
        return INFECTED
    exposure = -math.expm1(-hazard)
    if draw < takes * exposure:
        return INFECTED
    return RECOVERED if draw < exposure + (1 - exposure) * vaccination else SUSCEPTIBLE


@inner
def _spread(
    contacts: Contacts, flips: Integers, flipped: int, states: Integers, hazards: Integers
) -> None:
    """Add the hazards from the nodes that have fallen ill, and remove those from the recovered."""
    first, targets, weights = contacts
    for place in range(flipped):
        node = np.uint64(flips[place])
        sign = 2 * (states[node] == INFECTED) - 1
        for edge in range(first[node], first[node + np.uint64(1)]):
            hazards[targets[edge]] += sign * weights[edge]


@kernel
def groups(contacts: Contacts, moves: Floats, infection: Floats, stop: bool, batch: Batch) -> None:
    """Draw each group's moves as binomials."""
    size = len(moves)
    counts, logs = np.empty((size, 3), np.int64), np.empty(size)
    for run in range(len(batch.streams)):
        stream, step = batch.streams[run], 0
        draw_start(batch, run, stream, counts)
        for k in range(len(batch.times)):
            while True:
                alive = _escape(contacts, infection, counts, logs)
                if not alive:
                    batch.extinction_times[run] = min(batch.extinction_times[run], step)
                if step == batch.times[k] or (stop and not alive):
                    break
                for node in range(size):
                    batch.events[run] += _move(stream, counts, moves, node, -math.expm1(logs[node]))
                step += 1
                if interrupted(batch, run, step):
                    return
            record(batch, run, k, counts)


@inner
def _escape(contacts: Contacts, infection: Floats, counts: Integers, logs: Floats) -> bool:
    """Fill ``logs`` with the log of each node's chance of escape, and say if anybody is ill."""
    first, targets, weights = contacts
    logs[:], alive = 0, False
    for node in range(len(counts)):
        infected = counts[node, INFECTED]
        if infected > 0:
            size = counts[node, SUSCEPTIBLE] + infected + counts[node, RECOVERED]
            alive, miss = True, math.log1p(-infection[node] * (infected / size))
            for edge in range(first[node], first[node + 1]):
                logs[targets[edge]] += weights[edge] * miss
    return alive


@inner
def _move(stream: Stream, counts: Integers, moves: Floats, node: int, exposure: float) -> int:
    """Advance one group by a step, and count those who moved."""
    susceptible, infected, recovered = counts[node, 0], counts[node, 1], counts[node, 2]
    exposed = binomial(stream, susceptible, exposure)
    saved = binomial(stream, exposed, moves[node, EXPOSED, RECOVERED])
    vaccinated = binomial(stream, susceptible - exposed, moves[node, SUSCEPTIBLE, RECOVERED])
    immune = binomial(stream, infected, moves[node, INFECTED, RECOVERED])
    cured = binomial(stream, infected, moves[node, INFECTED, SUSCEPTIBLE])  # only in SIS
    waned = binomial(stream, recovered, moves[node, RECOVERED, SUSCEPTIBLE])
    counts[node, SUSCEPTIBLE] += cured + waned - exposed - vaccinated
    counts[node, INFECTED] += exposed - saved - immune - cured
    counts[node, RECOVERED] += saved + vaccinated + immune - waned
    return exposed + vaccinated + immune + cured + waned
