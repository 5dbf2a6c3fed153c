"""The compiled loop of `GaugeFilter`: (5), (10), (19) and (21) where Phi = rho I and R = r I.

With independent noise the readings can enter one at a time, which inverts nothing. The result is
the two terms of (19): Kalman's gain, and the correction that cancels the unknown input. While P
is being updated, only its lower triangle is kept.
"""

from typing import Any

import numpy as np
from numba import njit

from hydro_est.core.arrays import Array, Mask

_SETTLED = 1e-11
"""The change in P, relative to its largest entry, below which P and the gain are reused."""
_DEPENDENT = 1e-16
"""The share of its squared length below which a column of HG adds nothing to the rank."""
_VANISHED = 1e-100
"""In a dry spell the state decays towards subnormal numbers, which are very slow."""
_PRIVATE: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""Functions that only compiled code calls; this spares compiling a way in from Python."""


@njit(cache=True)
def run_recursion(
    readings: Array,
    rho: float,
    known_input: float,
    inputs: Array,
    process: Array,
    noise: float,
    weights: Array,
    state: Array,
    covariance: Array,
    states: Array,
    variances: Array,
    deviances: Array,
) -> None:
    """Advance `state` and `covariance` in place, and fill the last three arrays, one row a step.

    `inputs` is G', and `variances` are those of `weights @ state`. A deviance is -2 log of the
    restricted likelihood, but for a constant, and NaN where rank(HG) < p. A settled P is left as
    it was rather than replaced, so a resumed run derives the very same gain from it.
    """
    steps, size = readings.shape
    present = np.zeros(size, np.bool_)
    updated, gains = np.empty((size, size)), np.empty((size, size))
    loadings, corrections = np.empty(inputs.shape), np.empty(inputs.shape)
    scratch, precisions = np.empty(size), np.empty(size)
    settled, log_determinant = False, 0.0
    for step in range(steps):
        for gauge in range(size):
            if present[gauge] == np.isnan(readings[step, gauge]):
                present[gauge], settled = not present[gauge], False
        if settled:
            for target in range(len(weights)):
                variances[step, target] = variances[step - 1, target]
        else:
            _predict_covariance(covariance, rho, process, updated)
            _kalman_term(present, inputs, noise, updated, gains, loadings, corrections, precisions)
            log_determinant = _input_term(precisions, updated, loadings, corrections)
            settled = _accept(updated, covariance)
            _quadratic_forms(weights, covariance, variances[step])
        for row in range(size):
            state[row] = known_input + (rho * state[row] if abs(state[row]) > _VANISHED else 0.0)
        misfit = _correct(readings[step], gains, precisions, loadings, corrections, state, scratch)
        deviances[step] = log_determinant + misfit
        for row in range(size):
            states[step, row] = state[row]


@njit(**_PRIVATE)
def _correct(
    reading: Array,
    gains: Array,
    precisions: Array,
    loadings: Array,
    corrections: Array,
    state: Array,
    innovations: Array,
) -> float:
    """(5). Returns the squared innovations, less the part that the unknown input explains."""
    size, misfit = len(state), 0.0
    for gauge in range(size):
        innovations[gauge] = 0.0
        if precisions[gauge]:
            innovations[gauge] = innovation = reading[gauge] - state[gauge]
            misfit += innovation * innovation * precisions[gauge]
            for row in range(size):
                state[row] += gains[gauge, row] * innovation
    for column in range(len(loadings)):
        amount = _inner(loadings[column], innovations, precisions)
        misfit -= amount * amount
        for row in range(size):
            state[row] += corrections[column, row] * amount
    return misfit


@njit(**_PRIVATE)
def _inner(first: Array, second: Array, precisions: Array) -> float:
    """first' C^-1 second, for two series of innovations."""
    total = 0.0
    for gauge in range(len(precisions)):
        total += first[gauge] * second[gauge] * precisions[gauge]
    return total


@njit(**_PRIVATE)
def _predict_covariance(covariance: Array, rho: float, process: Array, predicted: Array) -> None:
    """(10)."""
    for row in range(len(process)):
        for column in range(row + 1):
            predicted[row, column] = rho * rho * covariance[row, column] + process[row, column]


@njit(**_PRIVATE)
def _kalman_term(
    present: Mask,
    inputs: Array,
    noise: float,
    covariance: Array,
    gains: Array,
    loadings: Array,
    corrections: Array,
    precisions: Array,
) -> None:
    """Kalman's update of `covariance`, with the columns of G filtered as if they were states.

    That leaves (G - P H' C^-1 H G)' in `corrections`, and G's innovations in `loadings`.
    """
    size = len(present)
    for column in range(len(inputs)):
        for row in range(size):
            corrections[column, row], loadings[column, row] = inputs[column, row], 0.0
    for gauge in range(size):
        precisions[gauge] = 0.0
        if not present[gauge]:
            continue
        variance = covariance[gauge, gauge] + noise
        precisions[gauge] = 1 / variance
        for row in range(size):
            gains[gauge, row] = covariance[max(gauge, row), min(gauge, row)] * precisions[gauge]
        for row in range(size):
            cross = gains[gauge, row] * variance
            for column in range(row + 1):
                covariance[row, column] -= cross * gains[gauge, column]
        for column in range(len(inputs)):
            loadings[column, gauge] = loading = corrections[column, gauge]
            for row in range(size):
                corrections[column, row] -= gains[gauge, row] * loading


@njit(**_PRIVATE)
def _input_term(precisions: Array, covariance: Array, loadings: Array, corrections: Array) -> float:
    """Add the last term of (21); returns log |C| |G' H' C^-1 H G|, or NaN if rank(HG) < p.

    Gram-Schmidt makes G' H' C^-1 H G the identity. The second term of (19) is then
    `corrections' @ (loadings * precisions)`.
    """
    count, size = loadings.shape
    log_determinant = 0.0
    for row in range(size):
        log_determinant -= np.log(precisions[row]) if precisions[row] else 0.0
    for column in range(count):
        whole = _inner(loadings[column], loadings[column], precisions)
        for earlier in range(column):
            overlap = _inner(loadings[column], loadings[earlier], precisions)
            for row in range(size):
                loadings[column, row] -= overlap * loadings[earlier, row]
                corrections[column, row] -= overlap * corrections[earlier, row]
        length = _inner(loadings[column], loadings[column], precisions)
        scale = 1 / np.sqrt(length) if length > _DEPENDENT * whole else 0.0
        log_determinant += np.log(length) if scale else np.nan
        for row in range(size):
            loadings[column, row] *= scale
            corrections[column, row] *= scale
        for row in range(size):
            for other in range(row + 1):
                covariance[row, other] += corrections[column, row] * corrections[column, other]
    return log_determinant


@njit(**_PRIVATE)
def _quadratic_forms(weights: Array, covariance: Array, forms: Array) -> None:
    products = np.dot(weights, covariance)
    for target in range(len(weights)):
        total = 0.0
        for row in range(len(covariance)):
            total += products[target, row] * weights[target, row]
        forms[target] = total


@njit(**_PRIVATE)
def _accept(updated: Array, covariance: Array) -> bool:
    """Replace `covariance`, unless it has settled; returns whether it has."""
    size = len(covariance)
    change = largest = 0.0
    for row in range(size):
        largest = max(largest, abs(updated[row, row]))
        for column in range(row + 1):
            change = max(change, abs(updated[row, column] - covariance[row, column]))
    if change <= _SETTLED * largest:
        return True
    for row in range(size):
        for column in range(row + 1):
            covariance[row, column] = covariance[column, row] = updated[row, column]
    return False
