"""What a pillow's neighbours imply of it on each day, from that winter so far."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.snow_usual import OFFSET_MM, Calendar, Usual

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
kernel = njit(cache=True, **_OPTIONS)
inner = njit(forceinline=True, **_INNER_OPTIONS)

_VOICES = 7
_SUMMER = 210
LEVEL, LOW, HIGH, SPREAD, NORMAL, BUILDING, CHANGE, GAIN, LOSS, BLIND, DAY = range(11)
"""The columns of a guide, which has a row a day.

LEVEL is the median of the neighbours' snow, each times its usual ratio. LOW and HIGH are the
ends of their range without its outliers, and SPREAD is the site's usual log error.
NORMAL is the site's own median. BUILDING is 1 while most neighbours hold most of their peak.
CHANGE sums the neighbours' median daily change since the winter began, GAIN and LOSS the
range's rise and fall, and BLIND the days on which none gave a change. DAY is the water day.
"""


class Voices(NamedTuple):
    """The (sites, days) readings that may vouch for others, NaN elsewhere."""

    swe: Array
    holding: Mask
    """Whether the site holds most of its peak so far."""

    @classmethod
    def of(cls, swe: Array, starts: Indices) -> "Voices":
        holding = np.empty(swe.shape, bool)
        for start, stop in pairwise(starts):
            winter = swe[:, start:stop]
            holding[:, start:stop] = winter > 0.85 * np.fmax.accumulate(winter, axis=1)
        return cls(swe, holding)


def guide_of(own: Array, usual: Usual, voices: Voices, calendar: Calendar, outliers: int) -> Array:
    """So many `outliers` at either end of the neighbours are left out of their range."""
    guide = np.empty((len(own), DAY + 1))
    work = np.empty((2, _VOICES))
    days = calendar.starts, calendar.period, calendar.water_day
    _fill(guide, work[0], work[1], own, *voices, *usual[:5], *days, outliers)
    return guide


@inner
def _insert(ordered: Array, count: int, value: float) -> None:
    # Free of branches, which would be mispredicted half the time.
    for at in range(count):
        held = ordered[at]
        ordered[at], value = min(held, value), max(held, value)
    ordered[count] = value


@inner
def _low_middle_high(ordered: Array, count: int, outliers: int) -> tuple[float, float, float]:
    if not count:
        return np.nan, np.nan, np.nan
    trim = max(min(outliers, (count + outliers - 3) // 2), 0)
    middle = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    return ordered[trim], middle, ordered[count - 1 - trim]


@inner
def _span_read(own: Array, start: int, stop: int) -> tuple[int, int]:
    """Rows before a winter's first reading and after its last are never looked at."""
    while stop > start and np.isnan(own[stop - 1]):
        stop -= 1
    while start < stop and np.isnan(own[start]):
        start += 1
    return start, stop


@inner
def _repeat(guide: Array, t: int) -> None:
    for column in range(DAY):
        guide[t, column] = guide[t - 1, column]
    guide[t, DAY] = guide[t - 1, DAY] + 1


@kernel
def _fill(
    guide: Array,
    levels: Array,
    steps: Array,
    own: Array,
    swe: Array,
    holding: Mask,
    neighbours: Indices,
    ratios: Array,
    scales: Array,
    normal: Array,
    spread: Array,
    starts: Indices,
    period: Indices,
    water_day: Indices,
    outliers: int,
) -> None:
    for winter in range(len(starts) - 1):
        start, stop = _span_read(own, starts[winter], starts[winter + 1])
        change = gain = loss = blind = 0.0
        for t in range(start, stop):
            if t > start and water_day[t] > _SUMMER and own[t] == 0 and guide[t - 1, HIGH] == 0:
                _repeat(guide, t)  # bare among bare neighbours: nothing to judge
                continue
            read = stepped = held = alike = 0
            for k in range(len(neighbours)):
                value = swe[neighbours[k], t]
                if np.isnan(value):
                    continue
                level = ratios[k, period[t]] * (value + OFFSET_MM) - OFFSET_MM
                _insert(levels, read, max(level, 0.0) if value > 0 else 0.0)
                read += 1
                alike += k < _VOICES
                held += holding[neighbours[k], t]
                step = value - swe[neighbours[k], t - 1] if t > start else np.nan
                if not np.isnan(step):
                    _insert(steps, stepped, step * scales[k] if step > 0 else step)
                    stepped += 1
                if read == _VOICES:
                    break
            if stepped:
                fall, step, rise = _low_middle_high(steps, stepped, outliers)
                change, gain, loss = change + step, gain + max(rise, 0.0), loss - min(fall, 0.0)
            else:
                blind += 1
            low, middle, high = _low_middle_high(levels, read, outliers)
            guide[t, LOW], guide[t, LEVEL], guide[t, HIGH] = low, middle, high
            guide[t, SPREAD] = spread[period[t]] * (1.0 if alike > 3 else 1.5 if alike > 1 else 2.0)
            guide[t, NORMAL], guide[t, DAY] = normal[period[t]], water_day[t]
            guide[t, BUILDING] = read > 1 and held > read / 2
            guide[t, CHANGE], guide[t, GAIN], guide[t, LOSS] = change, gain, loss
            guide[t, BLIND] = blind
