"""Autoregressions S(t) = alpha1 S(t-1) + ... + alphap S(t-p) + eta(t): Huang & Cressie (2.5)."""

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core.arrays import Array


def companion(alpha: ArrayLike) -> Array:
    """The transition of (2.6), for a state that holds the latest week first."""
    coefficients = np.atleast_1d(np.asarray(alpha, dtype=float))
    transition = np.eye(len(coefficients), k=-1)
    transition[0] = coefficients
    return transition


def is_stationary(alpha: ArrayLike) -> bool:
    return bool(np.abs(np.linalg.eigvals(companion(alpha))).max() < 1 - 1e-12)


def autocovariance(alpha: ArrayLike, lags: int) -> Array:
    """C(0) ... C(lags - 1) for innovations of unit variance, by (2.7). C(0) is the paper's f_p."""
    coefficients = companion(alpha)[0]
    order = len(coefficients)
    equations = np.eye(order + 1)
    for lag, back in np.ndindex(order + 1, order):
        equations[lag, abs(lag - back - 1)] -= coefficients[back]
    values = list(np.linalg.solve(equations, np.eye(order + 1)[0]))
    while len(values) < lags:
        values.append(coefficients @ values[: -order - 1 : -1])
    return np.array(values[:lags])


def sample_autocovariance(seasons: Array, lags: int) -> Array:
    """The paper's estimator, pooled over (..., weeks) series with gaps.

    It divides every lag by the number of all readings, so a season of t0 weeks cannot show a
    lag-one correlation above about (t0 - 1) / t0.
    """
    anomalies = np.nan_to_num(seasons - np.nanmean(seasons))
    products = [
        np.sum(anomalies[..., lag:] * anomalies[..., : -lag or None]) for lag in range(lags)
    ]
    return np.array(products) / np.isfinite(seasons).sum()


def yule_walker(autocovariances: Array) -> Array:
    """alpha1 ... alphap from C(0) ... C(p); zeros for a series that never varies."""
    order = len(autocovariances) - 1
    if autocovariances[0] <= 0:
        return np.zeros(order)
    return np.linalg.solve(toeplitz(autocovariances[:order]), autocovariances[1:])


def toeplitz(autocovariances: Array) -> Array:
    """The covariance matrix of consecutive weeks."""
    weeks = np.arange(len(autocovariances))
    return autocovariances[np.abs(weeks[:, None] - weeks)]
