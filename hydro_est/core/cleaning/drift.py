"""The step that a calibration leaves, and the drift that led to it. Time is in hours."""

from typing import NamedTuple

import numpy as np

from hydro_est.core.arrays import Array

_DAY, _QUARTER_HOUR = 24.0, 0.25
_BEFORE, _AFTER = 5, 7
"""Readings on each side of a step. Their medians pass over a sensor that is still settling."""
_PEERS, _FEWEST_PEERS, _NEAREST_PEERS = 15, 6, 6
"""Days on each side that show the usual course; the least in all; those that give its shape."""
_LONGEST_BREAK = 6.0
_LASTING = 6.0


class Step(NamedTuple):
    size: float
    sd: float


UNSEEN = Step(np.nan, np.nan)


def step_at(hours: Array, values: Array, moment: float) -> Step:
    """How far the record jumps just after `moment`, beyond its usual course at that time of day."""
    split = int(np.searchsorted(hours, moment, "right"))
    step = _step_between(hours, values, split, *_sides(hours, split))
    if not _is_credible(step, values):
        return UNSEEN
    # A probe may take hours to settle, and its first readings then misstate the step.
    lasting = _lasting_step(hours, values, split)
    unsettled = np.fmax((step.size - lasting.size) ** 2 - lasting.sd**2, 0)
    return Step(step.size, float(np.sqrt(step.sd**2 + unsettled)))


def largest_jump(hours: Array, values: Array, first: float, last: float, sign: float) -> float:
    """The time of the reading before the largest move from `first` to `last`, of `sign` if any."""
    start, stop = np.searchsorted(hours, [first, last])
    moves = np.diff(values[start : stop + 1])
    if not len(moves):
        return first
    return float(hours[start + np.argmax(moves * sign if abs(sign) > 0 else np.abs(moves))])


def looks_calibrated(hours: Array, values: Array, split: int) -> bool:
    """Whether the record steps before reading `split` as a sensor does: at once, and for good."""
    step = _step_between(hours, values, split, *_sides(hours, split))
    if not (abs(step.size) > 4 * step.sd and _is_credible(step, values)):
        return False
    lasting = _lasting_step(hours, values, split).size
    jump = values[split] - values[split - 1]
    return bool(0.6 < jump / step.size < 2 and 0.6 < lasting / step.size < 1.5)


def correction(
    hours: Array, start: float, end: float, gap: Step, steady: bool = False
) -> tuple[Array, Array]:
    """What to add to the readings after `start` and up to `end`, and its variance.

    It grows evenly to the gap, unless `steady`. No one saw the drift's course, so the variance
    is that of the worst case, in which it all came at one unknown moment.
    """
    if steady:
        share = ((hours >= start) & (hours <= end)).astype(float)
    else:
        inside = (hours > start) & (hours <= end)
        share = np.divide(hours - start, end - start, out=np.zeros(len(hours)), where=inside)
    return share * gap.size, (share * gap.sd) ** 2 + share * (1 - share) * gap.size**2


def rounding_variance(values: Array) -> float:
    steps = np.diff(np.unique(values))
    return float(steps.min() ** 2 / 12) if len(steps) else 0.0


def _sides(hours: Array, split: int) -> tuple[int, int]:
    """Frequent readings need more on each side, since a logged time is good to half an hour."""
    spacing = np.diff(hours[max(split - _BEFORE, 0) : split + _AFTER])
    times = max(round(_QUARTER_HOUR / np.median(spacing)), 1) if len(spacing) else 1
    return _BEFORE * times, _AFTER * times


def _is_credible(step: Step, values: Array) -> bool:
    """A step far beyond the record's whole spread is a sensor that failed, or left the water."""
    if step is UNSEEN:
        return False
    return bool(abs(step.size) <= 2 * np.ptp(np.quantile(values, [0.05, 0.95])))


def _lasting_step(hours: Array, values: Array, split: int) -> Step:
    count = max(int(np.searchsorted(hours, hours[split] + _LASTING)) - split, 2 * _AFTER)
    return _step_between(hours, values, split, count, count)


def _step_between(hours: Array, values: Array, split: int, before: int, after: int) -> Step:
    """The same sum on the days around, when nothing was done, gives the sd."""
    if split < before or split + after > len(hours):
        return UNSEEN
    near = slice(split - before, split + after)
    usual = float(np.median(np.diff(hours[near])))
    if hours[split] - hours[split - 1] > max(_LONGEST_BREAK, 3 * usual):
        return UNSEEN
    days = np.ceil((np.ptp(hours[near]) + usual) / _DAY)
    shifts = _DAY * days * np.outer(np.arange(1, _PEERS + 1), [-1, 1]).ravel()
    peers = _read_at(hours, values, hours[near] + shifts[:, None], usual)
    peers = peers[np.isfinite(peers).all(axis=1)]
    if len(peers) < _FEWEST_PEERS:
        return UNSEEN
    peers -= peers.mean(axis=1, keepdims=True)
    rest = np.vstack([values[near], peers]) - np.median(peers[:_NEAREST_PEERS], axis=0)
    size, *others = np.median(rest[:, before:], axis=1) - np.median(rest[:, :before], axis=1)
    # A quantile, so that a storm on one of those days does not count; 1.645 for a normal's 90%.
    variance = (np.quantile(np.abs(others), 0.9) / 1.645) ** 2
    around = values[max(split - 1000, 0) : split + 1000]
    return Step(float(size), float(np.sqrt(variance + 2 * rounding_variance(around))))


def _read_at(hours: Array, values: Array, wanted: Array, usual: float) -> Array:
    """NaN outside the record and in its gaps."""
    after = np.searchsorted(hours, wanted).clip(1, len(hours) - 1)
    nearest = np.minimum(np.abs(hours[after] - wanted), np.abs(wanted - hours[after - 1]))
    return np.where(nearest <= usual, np.interp(wanted, hours, values), np.nan)
