"""Unbiased minimum-variance filtering under unknown inputs: Kitanidis (1987).

    x(t+1) = Phi(t) x(t) + G(t) theta(t) + w(t)        (1)
    z(t)   = H(t) x(t) + v(t)                          (2)

Nothing is assumed about theta, and the error of the estimate does not depend on it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydro_est.core import arguments
from hydro_est.core.arrays import Array
from hydro_est.errors import InputError

_NEGLIGIBLE = 1e-10
"""A singular value this small, among vectors of unit length, counts as zero."""
_VAST = 1e150
"""A variance whose square is about to overflow."""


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

    def __post_init__(self) -> None:
        states = _matrix(self, "transition", "n", "n").shape[-1]
        inputs = _matrix(self, "input_matrix", states, "p")
        process = _matrix(self, "process_covariance", states, states)
        readings = _matrix(self, "observation_matrix", "m", states).shape[-2]
        noise = _matrix(self, "noise_covariance", readings, readings)
        if inputs.ndim == process.ndim == 3 and len(inputs) != len(process):
            raise InputError("input_matrix and process_covariance must be for the same steps.")
        arguments.require_covariance("process_covariance", process, free=inputs)
        arguments.require_covariance("noise_covariance", noise)


def _matrix(
    model: UnknownInputModel,
    name: str,
    rows: int | str,
    columns: int | str,
    steps: int | str = "steps",
) -> Array:
    return arguments.array(name, getattr(model, name), (rows, columns), (steps, rows, columns))


@dataclass(frozen=True)
class FilterState:
    """All that a filter remembers. Pass it back in to go on where it stopped."""

    mean: Array
    """x(t|t), (n,)."""
    covariance: Array
    """P(t|t), (n, n)."""
    unresolved: Array | None = None
    """(n, k): directions in which past inputs have moved the state unseen by any reading."""

    def __post_init__(self) -> None:
        mean = arguments.array("mean", self.mean, ("n",))
        covariance = arguments.array("covariance", self.covariance, (len(mean), len(mean)))
        arguments.settle(self, mean=mean, covariance=covariance)
        if self.unresolved is not None:
            unresolved = arguments.array("unresolved", self.unresolved, (len(mean), "k"))
            arguments.settle(self, unresolved=unresolved)


class _State(NamedTuple):
    """A `FilterState` between steps, where it needs no check."""

    mean: Array
    covariance: Array
    unresolved: Array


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
    arguments.instance("model", model, UnknownInputModel)
    m, n = np.shape(model.observation_matrix)[-2:]
    layout = "one row a step, and one column for each row of the observation_matrix"
    readings = arguments.array("observations", observations, ("steps", m), gaps=True, layout=layout)
    state = checked_state(state, n)
    mean, variance = np.empty((2, len(readings), n))
    if not len(readings):
        return Filtered(mean, variance, state)
    matrices = _step_by_step(model, len(readings), m, n)
    now = _start(state, *(matrix[0] for matrix in matrices[:3]))
    for step, reading in enumerate(readings):
        now = _advance(now, reading, *(matrix[step] for matrix in matrices))
        unknown = np.abs(now.unresolved).max(axis=1, initial=0.0) > _NEGLIGIBLE
        mean[step] = np.where(unknown, np.nan, now.mean)
        variance[step] = np.where(unknown, np.nan, np.diag(now.covariance))
    return Filtered(mean, variance, FilterState(*now))


def checked_state(state: FilterState, size: int) -> FilterState:
    """A copy of a state, which must be of the given size."""
    arguments.instance("state", state, FilterState)
    if len(state.mean) != size:
        raise InputError(
            f"state has a mean of shape {state.mean.shape}, but this filter needs ({size},). "
            "Pass a state of the same model and places."
        )
    return FilterState(state.mean.copy(), state.covariance.copy(), state.unresolved)


def _start(state: FilterState, transition: Array, inputs: Array, process: Array) -> _State:
    """P(0|0) may be generalized too, so it is judged as the first step sees it."""
    unresolved = np.empty((len(state.mean), 0)) if state.unresolved is None else state.unresolved
    arguments.require_covariance(
        "state.covariance",
        transition @ state.covariance @ transition.T,
        free=np.hstack([transition @ unresolved, inputs]),
        scale=np.abs(process).max(initial=0.0),
    )
    return _State(state.mean, state.covariance, unresolved)


def _advance(
    state: _State,
    reading: Array,
    transition: Array,
    inputs: Array,
    process: Array,
    observation: Array,
    noise: Array,
) -> _State:
    present = np.isfinite(reading)
    observation, noise = observation[present], noise[np.ix_(present, present)]
    seen, unseen = _split_inputs(np.hstack([transition @ state.unresolved, inputs]), observation)

    forecast = transition @ state.mean
    predicted = transition @ state.covariance @ transition.T + process  # (10)
    if not np.abs(predicted).max(initial=0.0) < _VAST:
        raise InputError(
            "The variance of a state that no reading holds grows without bound. Check the "
            "model's transition, or observe that state."
        )
    gain = _gain(predicted, seen, observation, noise)
    innovation = reading[present] - observation @ forecast
    kept = np.eye(len(forecast)) - gain @ observation
    covariance = kept @ predicted @ kept.T + gain @ noise @ gain.T  # (9), equal to (21)
    return _State(forecast + gain @ innovation, (covariance + covariance.T) / 2, unseen)  # (5)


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


def _step_by_step(model: UnknownInputModel, steps: int, readings: int, states: int) -> list[Array]:
    """The model's matrices, checked, each with a leading axis of steps."""
    shapes = {
        "transition": (states, states),
        "input_matrix": (states, np.shape(model.input_matrix)[-1]),
        "process_covariance": (states, states),
        "observation_matrix": (readings, states),
        "noise_covariance": (readings, readings),
    }
    return [
        np.broadcast_to(_matrix(model, name, *shape, steps), (steps, *shape))
        for name, shape in shapes.items()
    ]
