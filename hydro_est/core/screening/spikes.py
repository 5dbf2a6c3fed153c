"""Gross spikes and drop-outs in a smooth record."""

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.verdicts import Verdicts, verdicts_of

_AROUND = 12
"""The steps on each side that show the local variation."""
_RETURN = 0.1
"""A series is back when this share of its departure is left. A storm's pulse has a longer tail."""
_ZERO_TIMES, _NEAR_ZERO = 20.0, 0.1
_SUDDEN_SECONDS, _LONGEST_DROP_SECONDS = 2 * 3600, 86400
_HABIT_RUNS, _HABIT_SHARE = 7, 0.02


def spikes(
    values: Array,
    seconds: Array,
    *,
    times: float = 50.0,
    widest: int = 3,
    longest_seconds: float = 2 * 3600,
) -> Verdicts:
    """Up to `widest` readings that leave and return by `times` the local variation.

    They must also depart by more than the series' ordinary spread. Where the readings on either
    side are over `longest_seconds` apart, a real pulse fits between them, so the spike is doubtful.
    """
    wrong, doubtful = np.zeros((2, len(values)), bool)
    steps = np.abs(np.diff(values))
    if len(values) < _AROUND or not steps.any():
        return verdicts_of(wrong)
    least = max(times * _least_step(steps), float(np.ptp(np.quantile(values, [0.05, 0.95]))))
    jumps = np.flatnonzero(steps > least) + 1
    for width in range(1, widest + 1):
        first = jumps[jumps + width < len(values)]
        inside = first[:, None] + np.arange(width)
        before, after = values[first - 1], values[first + width]
        away = np.maximum(
            values[inside].min(axis=1) - np.maximum(before, after),
            np.minimum(before, after) - values[inside].max(axis=1),
        )
        # The sound readings between two spikes leave and return as well.
        level = np.median(_around(values, first - 1, first + width + 1), axis=1)
        back = np.maximum(np.abs(after - before), np.abs(before - level) / 5) <= _RETURN * away
        gross = back & (away > np.maximum(least, times * _variation(steps, first, first + width)))
        brief = seconds[first + width] - seconds[first - 1] <= longest_seconds
        doubtful[inside[gross]] = True
        wrong[inside[gross & brief]] = True
    for end, others in ((0, values[1:]), (len(values) - 1, values[:-1])):
        at = np.array([end])
        if steps[min(end, len(steps) - 1)] > max(least, times * _variation(steps, at, at + 1)[0]):
            beside = 1 if end == 0 else end - 1
            off = np.abs(values[[end, beside]] - np.median(_around(values, at, at + 1)))
            # Nothing shows that it returns, so it may be a step unless its size is absurd.
            doubtful[end] = off[0] > off[1]
            wrong[end] = abs(values[end]) > 100 * np.abs(others).max() > 0
    return verdicts_of(wrong, doubtful)


def drop_outs(values: Array, seconds: Array) -> Verdicts:
    """Runs at or near zero between two like readings far from it, as when a probe is in the air.

    Water can come near zero too. So such a run is only doubtful if the readings are too far apart
    to show that it was sudden, or if it is a habit of the series, as when a pump stops each night.
    """
    if len(values) < _AROUND or not np.ptp(values):
        return verdicts_of(np.zeros(len(values), bool))
    wrong, doubtful = np.zeros((2, len(values)), bool)
    last, level = len(values) - 1, abs(float(np.median(values)))
    for first, beyond in _lost_runs(values, seconds, values == 0, 0.0):
        wrong[first:beyond] |= beyond - first == 1 or (first > 0 and beyond <= last)
    runs = _lost_runs(values, seconds, np.abs(values) <= _NEAR_ZERO * level, level / 2)
    runs = runs[runs[:, 1] <= last]  # nothing shows that the last returns, so it may be a step
    habit = len(runs) >= _HABIT_RUNS and np.diff(runs).sum() > _HABIT_SHARE * len(values)
    spacing = np.diff(seconds, prepend=-np.inf)
    for first, beyond in runs:
        doubtful[first:beyond] = True
        sudden = spacing[[first, beyond]].min() <= _SUDDEN_SECONDS  # an outage may hide one end
        wrong[first:beyond] |= sudden and not habit
    return verdicts_of(wrong, doubtful)


def _lost_runs(values: Array, seconds: Array, low: Mask, least: float) -> Indices:
    """The first and the next position of each `low` run between like readings beyond `least`."""
    if low.mean() > 0.25:  # then zero is a level of the series' own
        return np.empty((0, 2), int)
    runs = np.flatnonzero(np.diff(low, prepend=False, append=False)).reshape(-1, 2)
    (first, beyond), steps = runs.T, np.abs(np.diff(values))
    before = values[np.where(first > 0, first - 1, beyond)]
    after = values[np.where(beyond < len(values), beyond, first - 1)]
    away = np.minimum(np.abs(before), np.abs(after))
    lost = np.abs(after - before) <= away / 2
    lost &= away > max(least, _ZERO_TIMES * _least_step(steps))
    lost &= seconds[beyond - 1] - seconds[first] <= _LONGEST_DROP_SECONDS
    lost[lost] = away[lost] > _ZERO_TIMES * _variation(steps, first[lost], beyond[lost])
    return runs[lost]


def _least_step(steps: Array) -> float:
    return float(max(np.quantile(steps[steps > 0], 0.05, method="lower"), np.median(steps)))


def _variation(steps: Array, first: Indices, beyond: Indices) -> Array:
    """The upper quartile of the steps round each run, without those into and out of it."""
    return np.quantile(_around(steps, first - 1, beyond), 0.75, axis=1)


def _around(values: Array, first: Indices, beyond: Indices) -> Array:
    """The values on both sides of each run; past an end of the record, more from the other side."""
    reach = np.arange(_AROUND)
    left, right = first[:, None] - 1 - reach, beyond[:, None] + reach
    sides = [
        np.where(left >= 0, left, right + _AROUND),
        np.where(right < len(values), right, left - _AROUND),
    ]
    return values.take(np.hstack(sides), mode="clip")
