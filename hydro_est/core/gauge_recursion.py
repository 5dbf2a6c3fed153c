"""The compiled loop of `GaugeFilter`: (5), (10), (19) and (21) where Phi = rho I and R = r I.

With independent noise the readings can enter one at a time, which inverts nothing. The result is
the two terms of (19): Kalman's gain, and the correction that cancels the unknown input.
"""

from typing import Any

import numpy as np
from numba import njit

from hydro_est.core.arrays import Array, Mask

_SETTLED = 1e-13
"""The change in P, relative to its largest entry, below which P and the gain are reused."""
_DEPENDENT = 1e-16
"""The share of its squared length below which a column of HG adds nothing to the rank."""
_VANISHED = 1e-100
"""In a dry spell the state decays towards subnormal numbers, which are very slow."""
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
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
    innovations, precisions = np.empty(size), np.empty(size)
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
            _quadratic_forms(weights, updated, variances[step])
            settled = _accept(updated, covariance)

        deviance = log_determinant
        for row in range(size):  # (5)
            state[row] = known_input + (rho * state[row] if abs(state[row]) > _VANISHED else 0.0)
        for gauge in range(size):
            innovation = readings[step, gauge] - state[gauge] if present[gauge] else 0.0
            innovations[gauge] = innovation
            if present[gauge]:
                deviance += innovation * innovation * precisions[gauge]
                for row in range(size):
                    state[row] += gains[gauge, row] * innovation
        for column in range(len(inputs)):
            amount = 0.0
            for gauge in range(size):
                amount += loadings[column, gauge] * innovations[gauge]
            deviance -= amount * amount
            for row in range(size):
                state[row] += corrections[column, row] * amount
        for row in range(size):
            states[step, row] = state[row]
        deviances[step] = deviance


@njit(**_INNER)
def _predict_covariance(covariance: Array, rho: float, process: Array, predicted: Array) -> None:
    """(10)."""
    for row in range(len(process)):
        for column in range(len(process)):
            predicted[row, column] = rho * rho * covariance[row, column] + process[row, column]


@njit(**_INNER)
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
            gains[gauge, row] = covariance[gauge, row] * precisions[gauge]
        for row in range(size):
            cross = gains[gauge, row] * variance
            for column in range(size):
                covariance[row, column] -= cross * gains[gauge, column]
        for column in range(len(inputs)):
            loadings[column, gauge] = loading = corrections[column, gauge]
            for row in range(size):
                corrections[column, row] -= gains[gauge, row] * loading


@njit(**_INNER)
def _input_term(precisions: Array, covariance: Array, loadings: Array, corrections: Array) -> float:
    """Add the last term of (21); returns log |C| |G' H' C^-1 H G|, or NaN if rank(HG) < p.

    Gram-Schmidt makes G' H' C^-1 H G the identity. The second term of (19) is then
    `corrections' @ loadings`.
    """
    count, size = loadings.shape
    log_determinant = 0.0
    for row in range(size):
        log_determinant -= np.log(precisions[row]) if precisions[row] else 0.0
    for column in range(count):
        whole = length = 0.0
        for row in range(size):
            whole += loadings[column, row] ** 2 * precisions[row]
        for earlier in range(column):
            overlap = 0.0
            for row in range(size):
                overlap += loadings[column, row] * loadings[earlier, row] * precisions[row]
            for row in range(size):
                loadings[column, row] -= overlap * loadings[earlier, row]
                corrections[column, row] -= overlap * corrections[earlier, row]
        for row in range(size):
            length += loadings[column, row] ** 2 * precisions[row]
        scale = 1 / np.sqrt(length) if length > _DEPENDENT * whole else 0.0
        log_determinant += np.log(length) if scale else np.nan
        for row in range(size):
            loadings[column, row] *= scale
            corrections[column, row] *= scale
        for row in range(size):
            for other in range(size):
                covariance[row, other] += corrections[column, row] * corrections[column, other]
    for column in range(count):
        for row in range(size):
            loadings[column, row] *= precisions[row]
    return log_determinant


@njit(fastmath={"reassoc"}, **_INNER)
def _quadratic_forms(weights: Array, covariance: Array, forms: Array) -> None:
    for target in range(len(weights)):
        total = 0.0
        for row in range(len(covariance)):
            inner = 0.0
            for column in range(len(covariance)):
                inner += covariance[row, column] * weights[target, column]
            total += inner * weights[target, row]
        forms[target] = total


@njit(**_INNER)
def _accept(updated: Array, covariance: Array) -> bool:
    """Replace `covariance`, unless it has settled; returns whether it has."""
    size = len(covariance)
    change = largest = 0.0
    for row in range(size):
        largest = max(largest, abs(updated[row, row]))
        for column in range(size):
            change = max(change, abs(updated[row, column] - covariance[row, column]))
    if change <= _SETTLED * largest:
        return True
    for row in range(size):
        for column in range(size):
            covariance[row, column] = (updated[row, column] + updated[column, row]) / 2
    return False
