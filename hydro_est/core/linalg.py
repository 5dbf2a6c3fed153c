"""Factorizations of covariance matrices that may be singular."""

import numpy as np
from scipy.linalg import lapack

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

_JITTERS = (0.0, 1e-10, 1e-8, 1e-6)
_SMALLEST_PIVOT = 1e-12


def cholesky(matrix: Array) -> Array:
    """The lower factor, with the least extra variance on the diagonal that makes it exist.

    Two exact readings at one place make a covariance singular. A trace of noise averages them.
    """
    scale = np.diag(matrix).copy()
    scale[scale <= 0] = scale.max(initial=0.0) or 1.0
    for jitter in _JITTERS:
        padded = matrix + np.diag(jitter * scale) if jitter else matrix
        factor, failed = lapack.dpotrf(padded, lower=True)
        if not failed and np.all(np.diag(factor) ** 2 > _SMALLEST_PIVOT * scale):
            return factor
    raise InputError("A covariance matrix is not positive definite. Check its parameters.")


def whitener(matrix: Array) -> Array:
    """The lower triangular W for which W matrix W' is the identity."""
    if not matrix.size:
        return matrix
    return lapack.dtrtri(cholesky(matrix), lower=True, overwrite_c=True)[0]


def precision(matrix: Array) -> Array:
    """The inverse of a covariance matrix."""
    factor = whitener(matrix)
    return factor.T @ factor


def eigenmodes(matrix: Array) -> tuple[Array, Array]:
    """Eigenvalues, kept above zero for the reason given in `cholesky`, and eigenvectors."""
    values, vectors = np.linalg.eigh(matrix)
    return np.maximum(values, 1e-10 * (values.mean() or 1e-10)), vectors
