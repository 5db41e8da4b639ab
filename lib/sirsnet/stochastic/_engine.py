"""Prepare a model for the kernels."""

from functools import partial

import numpy as np
from scipy import sparse

from .. import _random
from .._checks import Floats
from .._ensemble import Batch, Counts
from ..model import SIRS
from . import _direct


class Engine:
    """A model, prepared once for any number of batches."""

    def __init__(self, model: SIRS) -> None:
        out = sparse.csr_array(model.transmission.multiply(1 / model.network.sizes).T)
        instant = np.isinf(model.waning)
        vaccination, waning = np.where(instant, 0, [model.vaccination, model.waning])
        rates = np.stack([vaccination, model.recovery, waning], axis=1)
        after = np.where(instant, 0, 2)
        self._sample = partial(_direct.sample, out.indptr, out.indices, out.data, rates, after)

    def __call__(self, batch: Batch) -> None:
        self._sample(batch)

    def advance(
        self, counts: Counts, tau: float, seed: int, first: int = 0
    ) -> tuple[Counts, Floats, int]:
        """Move walkers (walkers x nodes x 3) on by ``tau``, on the streams from ``first`` on."""
        streams = _random.streams(seed, first, len(counts))
        start = np.ascontiguousarray(counts, dtype=float)
        batch = Batch.empty(streams, start, np.array([tau], float), "counts", np.int64, np.zeros(2))
        self(batch)
        return batch.counts[:, 0], batch.extinction_times, int(batch.events.sum())
