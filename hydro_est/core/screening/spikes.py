"""Gross spikes and drop-outs in a smooth record."""

import numpy as np

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.verdicts import Verdicts, verdicts_of

_AROUND = 12
"""The steps on each side that show the local variation."""
_RETURN = 0.1
"""A series is back when this share of its departure is left. A storm's pulse has a longer tail."""
_ZERO_TIMES = 20.0


def spikes(
    values: Array,
    seconds: Array,
    *,
    times: float = 50.0,
    widest: int = 3,
    longest_seconds: float = 2 * 3600,
    longest_zero_seconds: float = 86400,
) -> Verdicts:
    """Up to `widest` readings that leave and return by `times` the local variation.

    They must also depart by more than the series' ordinary spread. Where the readings on either
    side are over `longest_seconds` apart, a real pulse fits between them, so the spike is doubtful.
    """
    wrong, doubtful = np.zeros((2, len(values)), bool)
    steps = np.abs(np.diff(values))
    if len(values) < _AROUND or not steps.any():
        return verdicts_of(wrong)
    floor = max(np.quantile(steps[steps > 0], 0.05, method="lower"), np.median(steps))
    least = max(times * floor, np.ptp(np.quantile(values, [0.05, 0.95])))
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
    return verdicts_of(
        wrong | _drop_outs(values, seconds, steps, floor, longest_zero_seconds), doubtful
    )


def _drop_outs(values: Array, seconds: Array, steps: Array, floor: float, longest: float) -> Mask:
    """Runs of exactly zero between two like readings that are far from zero."""
    zero = values == 0
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False))
    first, beyond, last = edges[::2], edges[1::2], len(values) - 1
    if zero.mean() > 0.25:  # then zero is a level of the series' own
        return np.zeros_like(zero)
    before = values[np.where(first > 0, first - 1, beyond)]
    after = values[np.where(beyond <= last, beyond, first - 1)]
    away = np.minimum(np.abs(before), np.abs(after))
    at_an_end = (first == 0) | (beyond > last)
    lost = (np.abs(after - before) <= away / 2) & (away > _ZERO_TIMES * floor)
    lost &= (seconds[beyond - 1] - seconds[first] <= longest) & ~(at_an_end & (beyond - first > 1))
    lost[lost] = away[lost] > _ZERO_TIMES * _variation(steps, first[lost], beyond[lost])
    zero[zero] = lost.repeat(beyond - first)
    return zero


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
