"""The compiled recursions: the Kalman filter, and the evidence for a change in its state.

The sums (12) and (13) are taken backwards from the newest reading. That needs no Psi (5), and one
pass gives phi and mu for every onset in the window.

Nothing here allocates, so numba's reference counting is off: it would take most of the time.
"""

from math import inf, isnan, nan, sqrt
from typing import Any, NamedTuple

from numba import njit

from hydro_est.core.arrays import Array, Indices

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
_entry = njit(cache=True, **_OPTIONS)
_inner = njit(forceinline=True, **_INNER_OPTIONS)

NEGLIGIBLE = 1e-11
"""A direction of mu with less than this share of its information left is taken as unobserved."""
_LOST_ROWS, _LOST_SCALE = 4, 10.0
_LARGEST_SURPRISE = 100.0
"""A squared standardized innovation counts for at most this in the noise's scale."""


class Tape(NamedTuple):
    """A run of steps, one a row: what the filter is given, then what it works out.

    The m readings of a step are made independent beforehand, and taken one at a time.
    """

    design: Array
    noise: Array
    independent_design: Array
    independent_readings: Array
    independent_noise: Array
    transition: Array
    process_noise: Array
    state: Array
    covariance: Array
    scale: Array
    gain: Array
    innovation: Array
    precision: Array
    predicted: Array
    variance: Array
    detection: Array


class Plan(NamedTuple):
    """The rules as the kernel takes them."""

    window: int
    fixed: bool
    changing: Indices
    prior_precision: Array
    scaled: int
    scale_rate: float
    least_scale: float
    least_noise: float
    recovers: bool
    moving: int
    """Phi differs from the identity only within this many leading states."""


class Scratch(NamedTuple):
    score: Array
    information: Array
    vector: Array
    matrix: Array


@_entry
def advance(
    tape: Tape, plan: Plan, scratch: Scratch, start: int, stop: int, earliest: int, threshold: float
) -> int:
    """Filter rows `start` to `stop`; return the first whose index passes (17), or else `stop`.

    No onset before row `earliest` is considered.
    """
    for row in range(start, stop):
        _predict(tape, plan, scratch.vector, row)
        if plan.recovers and row > _LOST_ROWS and tape.scale[row - 1] > _LOST_SCALE:
            _recover(tape, plan, row)
        _forecast(tape, plan, row)
        _update(tape, plan, scratch.vector, row)
        tape.detection[row] = _index(tape, plan, scratch, row, earliest)
        if tape.detection[row] > threshold:
            return row
    return stop


@_entry
def weigh_onsets(
    tape: Tape, moving: int, scratch: Scratch, first: int, scores: Array, informations: Array
) -> None:
    """Fill in phi (12) and mu (13) for each onset from row `first` on, all on the same data."""
    _clear(scratch)
    for onset in range(len(scores) - 1, -1, -1):
        _take_in(tape, scratch, first + onset)
        for i in range(len(scratch.score)):
            scores[onset, i] = scratch.score[i]
            for j in range(len(scratch.score)):
                informations[onset, i, j] = scratch.information[i, j]
        _step_back(tape.transition, moving, scratch, first + onset)


@_inner
def _predict(tape: Tape, plan: Plan, vector: Array, row: int) -> None:
    state, covariance, transition = tape.state, tape.covariance, tape.transition
    n, moving = len(vector), plan.moving
    for i in range(n):
        state[row, i] = state[row - 1, i] if i >= moving else 0.0
        for k in range(moving if i < moving else 0):
            state[row, i] += transition[row, i, k] * state[row - 1, k]
        for j in range(n):
            total = covariance[row - 1, i, j] if i >= moving else 0.0
            for k in range(moving if i < moving else 0):
                total += transition[row, i, k] * covariance[row - 1, k, j]
            covariance[row, i, j] = total
    for i in range(n):
        for j in range(moving):
            vector[j] = covariance[row, i, j]
        for j in range(i + 1):
            total = covariance[row, i, j] if j >= moving else 0.0
            for k in range(moving if j < moving else 0):
                total += vector[k] * transition[row, j, k]
            scale = tape.scale[row - 1] if i < plan.scaled else 1.0
            total += scale * tape.process_noise[row, i, j]
            covariance[row, i, j] = covariance[row, j, i] = total


@_inner
def _recover(tape: Tape, plan: Plan, row: int) -> None:
    """Relearn the cycles if they are so wrong that the last reading would predict far better.

    The noise's scale has grown to hide the errors, and would keep the cycles from ever learning.
    """
    readings, least, most_move = tape.independent_readings, inf, 0.0
    for back in range(row - _LOST_ROWS, row):
        move = (readings[back, 0] - readings[back - 1, 0]) ** 2
        least = min(least, tape.innovation[back, 0] ** 2)
        most_move = inf if isnan(move) else max(most_move, move)
    if least > 4 * most_move + 9 * max(tape.noise[row, 0], plan.least_noise):
        for i in range(plan.scaled, tape.state.shape[1]):
            tape.covariance[row, i, i] += tape.state[row, i] ** 2


@_inner
def _forecast(tape: Tape, plan: Plan, row: int) -> None:
    design, n = tape.design, tape.design.shape[2]
    for reading in range(design.shape[1]):
        mean, variance = 0.0, max(tape.noise[row, reading] * tape.scale[row - 1], plan.least_noise)
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += tape.covariance[row, i, j] * design[row, reading, j]
            mean += design[row, reading, i] * tape.state[row, i]
            variance += design[row, reading, i] * total
        tape.predicted[row, reading], tape.variance[row, reading] = mean, variance


@_inner
def _update(tape: Tape, plan: Plan, vector: Array, row: int) -> None:
    design, covariance, n = tape.independent_design, tape.covariance, len(vector)
    scale = tape.scale[row - 1]
    for reading in range(design.shape[1]):
        innovation = tape.independent_readings[row, reading]
        variance = max(tape.independent_noise[row, reading] * tape.scale[row - 1], plan.least_noise)
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += covariance[row, i, j] * design[row, reading, j]
            vector[i] = total
            innovation -= design[row, reading, i] * tape.state[row, i]
            variance += design[row, reading, i] * total  # (8)
        precision = 1 / variance
        if isnan(innovation):
            innovation = precision = 0.0
        else:
            surprise = min(innovation * innovation * precision, _LARGEST_SURPRISE)
            scale *= 1 + plan.scale_rate * (surprise - 1)
        tape.innovation[row, reading], tape.precision[row, reading] = innovation, precision
        for i in range(n):
            gain = tape.gain[row, reading, i] = vector[i] * precision
            tape.state[row, i] += gain * innovation
            for j in range(n):
                covariance[row, i, j] -= gain * vector[j]
    tape.scale[row] = max(scale, plan.least_scale)


@_inner
def _index(tape: Tape, plan: Plan, scratch: Scratch, row: int, earliest: int) -> float:
    """(16) at the window's far end if it is fixed, and otherwise its largest within the window."""
    longest = min(plan.window, row - earliest + 1)
    if longest < 1 or (plan.fixed and longest < plan.window):
        return nan
    _clear(scratch)
    largest = 0.0
    for back in range(longest):
        if back:
            _step_back(tape.transition, plan.moving, scratch, row - back + 1)
        _take_in(tape, scratch, row - back)
        if back == longest - 1 or not plan.fixed:
            largest = max(largest, _squared_index(plan, scratch))
    return sqrt(largest)


@_inner
def _clear(scratch: Scratch) -> None:
    for i in range(len(scratch.score)):
        scratch.score[i] = 0.0
        for j in range(len(scratch.score)):
            scratch.information[i, j] = 0.0


@_inner
def _take_in(tape: Tape, scratch: Scratch, row: int) -> None:
    """phi <- H' v / V + L' phi and mu <- H' H / V + L' mu L, where L = I - K H."""
    score, information, vector, _ = scratch
    design, gain, n = tape.independent_design, tape.gain, len(score)
    for reading in range(design.shape[1] - 1, -1, -1):
        weight = tape.precision[row, reading]
        residual = tape.innovation[row, reading] * weight
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += information[i, j] * gain[row, reading, j]
            vector[i] = total
            weight += gain[row, reading, i] * total
            residual -= gain[row, reading, i] * score[i]
        for i in range(n):
            along = design[row, reading, i]
            score[i] += along * residual
            across = vector[i] = vector[i] - weight * along / 2
            for j in range(i + 1):
                information[i, j] -= along * vector[j] + across * design[row, reading, j]
                information[j, i] = information[i, j]


@_inner
def _step_back(transition: Array, moving: int, scratch: Scratch, row: int) -> None:
    """phi <- Phi' phi and mu <- Phi' mu Phi."""
    score, information, vector, matrix = scratch
    n = len(score)
    for i in range(moving):
        vector[i] = score[i]
        for j in range(n):
            total = 0.0
            for k in range(moving):
                total += transition[row, k, i] * information[k, j]
            matrix[i, j] = total
    for i in range(moving):
        score[i] = 0.0
        for k in range(moving):
            score[i] += transition[row, k, i] * vector[k]
        for j in range(i, n):
            total = matrix[i, j] if j >= moving else 0.0
            for k in range(moving if j < moving else 0):
                total += matrix[i, k] * transition[row, k, j]
            information[i, j] = information[j, i] = total


@_inner
def _squared_index(plan: Plan, scratch: Scratch) -> float:
    """phi' mu^-1 phi over the states that may change, by a Cholesky that skips empty pivots."""
    score, information, solved, factor = scratch
    changing, total = plan.changing, 0.0
    for i in range(len(changing)):
        whole = information[changing[i], changing[i]] + plan.prior_precision[i]
        pivot, remainder = whole, score[changing[i]]
        for j in range(i):
            entry = information[changing[i], changing[j]]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            entry = factor[i, j] = entry * factor[j, j]
            pivot -= entry * entry
            remainder -= entry * solved[j]
        factor[i, i] = 1 / sqrt(pivot) if pivot > NEGLIGIBLE * abs(whole) else 0.0  # a reciprocal
        solved[i] = remainder * factor[i, i]
        total += solved[i] * solved[i]
    return total
