"""The rightmost eigenvalues of a sparse real matrix.

The matrix is split into its strongly connected blocks, and LAPACK solves the small ones whole. On a
large block Arnoldi's method works unless the wanted eigenvalues crowd together, as on paths, rings
and grids. Those can be factorised, so shift-and-invert takes over there.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph, linalg

from .. import _checks, spectrum

Complexes = NDArray[np.complex128]

DENSE = 1000  # unknowns up to which a block is solved whole
_LAST_RESORT = 4000


def rightmost(matrix: sparse.csr_array, count: int) -> tuple[Complexes, float]:
    """Eigenvalues from right to left, and the largest residual of those found by iteration.

    They are all there if every block is small, and otherwise the first ``count``.
    """
    component = csgraph.connected_components(matrix, connection="strong")[1]
    sizes = np.bincount(component)[component]
    order = np.lexsort((component, sizes))
    matrix, sizes = matrix[order][:, order], sizes[order]
    parts, residual = [], 0.0
    for size, first, total in zip(*np.unique(sizes, True, return_counts=True), strict=True):
        whole = size <= max(DENSE, 4 * count)
        batch = size * max(1, 10**6 // size**2)
        for low in range(first, first + total, batch):
            high = min(low + batch, first + total)
            if whole:
                parts.append(_whole(matrix[low:high, low:high], size))
            else:
                values, error = _leading(matrix[low:high, low:high], count)
                parts.append(values)
                residual = max(residual, error)
    values = _ordered(np.concatenate(parts))
    return (values if len(values) == len(sizes) else values[:count]), residual


def _ordered(values: Complexes) -> Complexes:
    return values[np.lexsort((-values.imag, -values.real))]


def _whole(matrix: sparse.csr_array, size: int) -> Complexes:
    """All eigenvalues of the diagonal blocks of this size."""
    _checks.fits_memory(24.0 * size * matrix.shape[0], "The spectrum", "Lower count.")
    entries = matrix.tocoo()
    inside = entries.row // size == entries.col // size
    blocks = np.zeros((matrix.shape[0], size))
    blocks[entries.row[inside], entries.col[inside] % size] = entries.data[inside]
    return np.linalg.eigvals(blocks.reshape(-1, size, size)).ravel().astype(complex)


def _leading(matrix: sparse.csr_array, count: int) -> tuple[Complexes, float]:
    size = matrix.shape[0]
    _checks.fits_memory(
        32.0 * size * _basis(count),
        f"The search for {count} of {size} eigenvalues",
        "Lower count, or analyse partitions.quotient(model) for perturbations that keep its cells.",
    )
    cheap = spectrum._is_cheap_to_factor(abs(matrix))
    found, error = np.zeros(0, complex), np.inf
    for tolerance, restarts in [(1e-2, 30)] if cheap else [(1e-8, 100), (1e-3, 300)]:
        with suppress(linalg.ArpackError):
            found, vectors = _arnoldi(matrix, count, "LR", tolerance, restarts)
            error = _residual(matrix, found, vectors)
            break
    if cheap:
        guesses = [(value, error) for value in _ordered(found)[:1]] + [(0j, 0.0)]
        results = [_zoom(matrix, count, *guess) for guess in guesses]
        found, error = _merged(results)
    if error > 1e-7 * np.abs(found).max(initial=0) and size <= _LAST_RESORT:
        return _whole(matrix, size), 0.0
    if np.isinf(error):
        raise ValueError(
            f"The leading eigenvalues of a block of {size} equations did not converge, as happens "
            "when the rates span many orders of magnitude; use stability.rate_bound(model), or "
            "measure the decay with stability.decay_rate."
        )
    return _merged([(found, error)])


def _basis(count: int) -> int:
    return max(40, 3 * count)


def _arnoldi(operator: Any, count: int, which: str, tolerance: float, restarts: int) -> Any:
    start = np.random.default_rng(0).random(operator.shape[0])
    options = {"ncv": _basis(count), "tol": tolerance, "maxiter": restarts, "rng": 0}
    return linalg.eigs(operator, count, which=which, v0=start, **options)


def _residual(matrix: sparse.csr_array, values: Complexes, vectors: Complexes) -> float:
    return float(np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max())


def _zoom(matrix: Any, count: int, guess: complex, offset: float) -> tuple[Complexes, float]:
    """The eigenvalues near a shift that closes in on the rightmost of them, from the right."""
    identity = sparse.eye_array(matrix.shape[0], format="csc")
    floor = 1e-12 * np.abs(matrix.diagonal()).max()
    found, error, tolerance = np.zeros(0, complex), np.inf, 1e-2
    with suppress(linalg.ArpackError):
        for _ in range(30):
            shift = guess + max(offset, floor) if guess.imag else guess.real + max(offset, floor)
            shifted = sparse.csc_array(matrix - shift * identity)
            factors = linalg.splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
            inverse = linalg.LinearOperator(matrix.shape, factors.solve, dtype=shifted.dtype)
            values, vectors = _arnoldi(inverse, count, "LM", tolerance, 30)
            found = shift + 1 / values
            error, best = _residual(matrix, found, vectors), _ordered(found)[0]
            if error <= 1e3 * floor and best.real <= guess.real + 1e3 * floor:
                break
            if np.abs(found - best).max() > 0.2 * abs(best - shift):  # they stand apart
                tolerance = 1e-12
            guess, offset = best, 0.05 * abs(best - shift)
    return found, error


def _merged(results: list[tuple[Complexes, float]]) -> tuple[Complexes, float]:
    """Each eigenvalue once, with its conjugate."""
    error = max((error for values, error in results if values.size), default=np.inf)
    kept = np.zeros(0, complex)
    for values, _ in results:
        near = 1e-9 * np.abs(values)
        values = np.where(np.abs(values.imag) <= near, values.real, values)
        for part in (values, values.conj()):
            new = np.abs(part[:, None] - kept).min(axis=1, initial=np.inf) > near
            kept = np.r_[kept, part[new]]
    return kept, error
