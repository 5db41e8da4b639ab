"""Exact simulation of the continuous-time Markov chain."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _checks, _ensemble
from ..model import SIRS, check_start
from ..results import Ensemble, State
from ._engine import Engine

__all__ = ["simulate"]


def simulate(
    model: SIRS,
    start: State,
    times: ArrayLike,
    runs: int = 1000,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    keep: str | None = None,
) -> Ensemble:
    """Independent runs of the Markov chain, with no time step."""
    start, grid = check_start(model, start), _checks.times(times)
    _ensemble.warn_of_self_loops(model)
    return _ensemble.run(Engine(model), start, grid, runs, seed, workers, executor, keep)
