"""Factorizations of covariance matrices that may be singular.

All by numpy: scipy brings a second pool of threads, and two pools used in turn run slower than one
thread.
"""

from contextlib import suppress

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

_JITTERS = (0.0, 1e-10, 1e-8, 1e-6)
_SMALLEST_PIVOT = 1e-12
_BLOCK = 96


def cholesky(matrix: Array) -> Array:
    """The lower factor, with the least extra variance on the diagonal that makes it exist.

    Two exact readings at one place make a covariance singular. A trace of noise averages them.
    """
    scale = np.diag(matrix).copy()
    scale[scale <= 0] = scale.max(initial=0.0) or 1.0
    for jitter in _JITTERS:
        with suppress(np.linalg.LinAlgError):
            factor = np.linalg.cholesky(matrix + np.diag(jitter * scale) if jitter else matrix)
            if np.all(np.diag(factor) ** 2 > _SMALLEST_PIVOT * scale):
                return factor
    raise InputError("A covariance matrix is not positive definite. Check its parameters.")


def whitener(matrix: Array) -> Array:
    """The lower triangular W for which W matrix W' is the identity."""
    factor = cholesky(matrix)
    _invert_in_place(factor)
    return factor


def _invert_in_place(lower: Array) -> None:
    if len(lower) <= _BLOCK // 2:
        lower[:] = np.tril(np.linalg.inv(lower))
        return
    half = len(lower) // 2
    first, last = lower[:half, :half], lower[half:, half:]
    _invert_in_place(first)
    _invert_in_place(last)
    lower[half:, :half] = -last @ lower[half:, :half] @ first


def times_triangle(rows: Array, lower: Array, *, transposed: bool) -> Array:
    """rows @ lower, or rows @ lower', skipping most of the zeros."""
    product = np.empty(rows.shape)
    for start in range(0, len(lower), _BLOCK):
        stop = start + _BLOCK
        if transposed:
            np.matmul(rows[:, :stop], lower[start:stop, :stop].T, out=product[:, start:stop])
        else:
            np.matmul(rows[:, start:], lower[start:, start:stop], out=product[:, start:stop])
    return product


def eigenmodes(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues, kept above zero for the reason given in `cholesky`, and eigenvectors."""
    values, vectors = np.linalg.eigh(matrix)
    return np.maximum(values, 1e-10 * (values.mean() or 1e-10)), vectors
