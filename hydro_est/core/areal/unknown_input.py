"""Unbiased minimum-variance filtering under unknown inputs: Kitanidis (1987).

    x(t+1) = Phi(t) x(t) + G(t) theta(t) + w(t)        (1)
    z(t)   = H(t) x(t) + v(t)                          (2)

Nothing is assumed about theta, and the error of the estimate does not depend on it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

_NEGLIGIBLE = 1e-10
"""A singular value this small, among vectors of unit length, counts as zero."""


@dataclass(frozen=True)
class UnknownInputModel:
    """Each matrix is fixed, or has a leading axis with one entry for each step.

    Entry k of the first three carries the state to step k; entry k of the last two observes it.
    """

    transition: ArrayLike
    """Phi, (n, n)."""
    input_matrix: ArrayLike
    """G, (n, p). With p = 0 the filter is Kalman's."""
    process_covariance: ArrayLike
    """Q, (n, n). It may be a generalized covariance, positive only on contrasts of G."""
    observation_matrix: ArrayLike
    """H, (m, n)."""
    noise_covariance: ArrayLike
    """R, (m, m)."""


@dataclass(frozen=True)
class FilterState:
    """All that a filter remembers. Pass it back in to go on where it stopped."""

    mean: Array
    """x(t|t), (n,)."""
    covariance: Array
    """P(t|t), (n, n)."""
    unresolved: Array | None = None
    """(n, k): directions in which past inputs have moved the state unseen by any reading."""


@dataclass(frozen=True)
class Filtered:
    """One row a step. NaN marks what has no unbiased estimate."""

    mean: Array
    variance: Array
    state: FilterState
    """After the last step."""

    @property
    def sd(self) -> Array:
        return np.sqrt(np.maximum(self.variance, 0.0))


def filter_unknown_input(
    model: UnknownInputModel, observations: ArrayLike, state: FilterState
) -> Filtered:
    """Filter (steps, m) observations, starting from x(0|0) and P(0|0). A NaN drops that reading.

    Where rank(HG) < p, some input goes unseen, and the states that it moves are NaN. Its
    direction is carried on as one more unknown input until readings fix it, so later estimates
    are unbiased again.
    """
    readings = np.asarray(observations, dtype=float)
    if readings.ndim != 2 or np.isinf(readings).any():
        raise InputError(
            f"Observations must be (steps, m), finite or NaN; got shape {readings.shape}."
        )
    state = checked_state(state, np.size(state.mean))
    matrices = _step_by_step(model, len(readings), readings.shape[1], len(state.mean))
    mean, variance = np.empty((2, len(readings), len(state.mean)))
    for step, reading in enumerate(readings):
        state = _advance(state, reading, *(matrix[step] for matrix in matrices))
        unknown = np.abs(_unresolved(state)).max(axis=1, initial=0.0) > _NEGLIGIBLE
        mean[step] = np.where(unknown, np.nan, state.mean)
        variance[step] = np.where(unknown, np.nan, np.diag(state.covariance))
    return Filtered(mean, variance, state)


def checked_state(state: FilterState, size: int) -> FilterState:
    """A copy of a state in floats, which must be finite and of the given size."""
    mean, covariance = (np.array(part, float, order="C") for part in (state.mean, state.covariance))
    fits = mean.shape == (size,) and covariance.shape == (size, size)
    if not (fits and np.isfinite(mean).all() and np.isfinite(covariance).all()):
        raise InputError(
            f"The state needs a finite mean of shape ({size},) and covariance of shape "
            f"({size}, {size}); got {mean.shape} and {covariance.shape}."
        )
    return FilterState(mean, covariance, state.unresolved)


def _advance(
    state: FilterState,
    reading: Array,
    transition: Array,
    inputs: Array,
    process: Array,
    observation: Array,
    noise: Array,
) -> FilterState:
    present = np.isfinite(reading)
    observation, noise = observation[present], noise[np.ix_(present, present)]
    seen, unseen = _split_inputs(np.hstack([transition @ _unresolved(state), inputs]), observation)

    forecast = transition @ state.mean
    predicted = transition @ state.covariance @ transition.T + process  # (10)
    gain = _gain(predicted, seen, observation, noise)
    innovation = reading[present] - observation @ forecast
    kept = np.eye(len(forecast)) - gain @ observation
    covariance = kept @ predicted @ kept.T + gain @ noise @ gain.T  # (9), equal to (21)
    return FilterState(forecast + gain @ innovation, (covariance + covariance.T) / 2, unseen)  # (5)


def _gain(predicted: Array, inputs: Array, observation: Array, noise: Array) -> Array:
    """L of (19), from the bordered system (15), which needs no positive definite C."""
    cross = observation @ predicted
    innovation_covariance = cross @ observation.T + noise  # (11)
    # Rescaling G changes no gain, and keeps the border in step with C whatever the units.
    inputs = inputs * (np.abs(innovation_covariance).max(initial=0.0) or 1.0)
    border = observation @ inputs
    corner = np.zeros((inputs.shape[1],) * 2)
    system = np.block([[innovation_covariance, border], [border.T, corner]])
    right = np.vstack([cross, inputs.T])
    # Least squares averages exact readings that repeat each other, where the system is singular.
    size = np.sqrt(np.abs(system).max(axis=1, keepdims=True, initial=0.0))
    size[size == 0] = 1.0
    solution = np.linalg.lstsq(system / size / size.T, right / size)[0] / size
    return solution[: len(observation)].T


def _split_inputs(inputs: Array, observation: Array) -> tuple[Array, Array]:
    """Orthonormal bases of the input directions that H sees, and of those that it does not."""
    left, strengths, _ = np.linalg.svd(_unit_columns(inputs), full_matrices=False)
    basis = left[:, strengths > _NEGLIGIBLE]
    _, strengths, right = np.linalg.svd(_unit_columns(observation.T).T @ basis)
    rank = np.count_nonzero(strengths > _NEGLIGIBLE)
    return basis @ right[:rank].T, basis @ right[rank:].T


def _unit_columns(matrix: Array) -> Array:
    lengths = np.linalg.norm(matrix, axis=0)
    return matrix / np.where(lengths > 0, lengths, 1.0)


def _unresolved(state: FilterState) -> Array:
    return np.empty((len(state.mean), 0)) if state.unresolved is None else state.unresolved


def _step_by_step(model: UnknownInputModel, steps: int, readings: int, states: int) -> list[Array]:
    """The model's matrices, checked, each with a leading axis of steps."""
    inputs = np.shape(model.input_matrix)[-1] if np.ndim(model.input_matrix) > 1 else 1
    shapes = {
        "transition": (states, states),
        "input_matrix": (states, inputs),
        "process_covariance": (states, states),
        "observation_matrix": (readings, states),
        "noise_covariance": (readings, readings),
    }
    matrices = []
    for name, shape in shapes.items():
        matrix = np.asarray(getattr(model, name), dtype=float)
        if matrix.shape not in (shape, (steps, *shape)) or not np.isfinite(matrix).all():
            raise InputError(
                f"With {states} states and {steps} steps of {readings} readings, {name} must be "
                f"finite and of shape {shape} or {(steps, *shape)}; got {matrix.shape}."
            )
        matrices.append(np.broadcast_to(matrix, (steps, *shape)))
    return matrices
