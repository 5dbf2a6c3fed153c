"""Tests for rain that did not fall. Each judges one gauge's (steps,) readings in mm."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from hydro_est.core.arrays import Array, Indices, Mask
from hydro_est.core.screening.rain_witnesses import (
    DAY,
    HOUR,
    Witnesses,
    nearest_witnesses,
    steps_in,
    zero_filled,
)

_ENOUGH_TO_OUTVOTE = 4


def most_rain_possible(seconds: Array | Indices | float) -> Array:
    """Jennings's envelope of the world's record falls, in mm."""
    return 422 * (np.maximum(seconds, 60) / HOUR) ** 0.475


def beyond_envelope(rain: Array, step_seconds: float, *, longest_days: float = 32) -> Mask:
    """The larger readings of any 2, 4, 8... steps whose sum exceeds the world's record."""
    amounts, wrong = zero_filled(rain), np.zeros(len(rain), bool)
    longest = min(steps_in(longest_days * DAY, step_seconds), 2 * len(rain) - 1)
    for width in 2 ** np.arange(1, longest.bit_length()):
        limit = most_rain_possible(width * step_seconds) / width
        if amounts.max() > limit:
            over = uniform_filter1d(amounts, width, mode="constant") > limit
            large = amounts > np.maximum(limit / 2, maximum_filter1d(amounts, 2 * width) / 4)
            wrong |= maximum_filter1d(over, width, origin=-1) & large
    return wrong


def largest_lone_shower(km: Array, step_seconds: float, record: float = np.nan) -> Array:
    """The mm in a step that may fall on one gauge and miss three others within `km`.

    The witnesses' usual `record`, where known, raises it in a stormy climate and caps it in a mild.
    """
    hours = step_seconds / HOUR
    scale = hours ** (0.2 if hours > 1 else 0.4)
    shower = np.minimum(4 + 1.5 * km + 0.12 * km**2, 120) * scale
    if np.isnan(record):
        return shower
    return np.minimum(shower * max(record / (35 * scale), 1), max(45 * scale, 1.5 * record))


def lone_rain(
    rain: Array, around: Witnesses, *, share: float = 1.0, times: float = 2.5, per_km: float = 0.25
) -> Mask:
    """Above a `share` of the largest lone shower plus a multiple of what any witness read."""
    steps = np.flatnonzero(rain > times * around.support)
    steps = steps[around.count[steps] >= 2]
    lone = np.zeros(len(rain), bool)
    if not len(steps):
        return lone
    km = around.spacing(steps)
    shower = share * largest_lone_shower(km, around.step_seconds, around.record)
    lone[steps] = rain[steps] > shower + (times + per_km * km.clip(max=20)) * around.support[steps]
    return lone


def burst_after_outage(
    rain: Array, around: Witnesses, *, least_mm: float = 3.0, times: float = 3.0, gap: int = 2
) -> Mask:
    """The first reading after a gap in which it rained, if it is far above every witness's."""
    reported = np.flatnonzero(np.isfinite(rain))
    resumes = np.diff(reported) > gap
    before, after = reported[:-1][resumes], reported[1:][resumes]
    fallen = np.cumsum(around.highest)
    burst = np.zeros(len(rain), bool)
    burst[after] = (
        (around.count[after] >= 2)
        & (rain[after] > least_mm + times * around.support[after])
        & (fallen[after] - fallen[before] > rain[after] / times)
    )
    return burst


def rain_in_dry_weather(
    rain: Array, around: Witnesses, *, least_mm: float = 12.0, hours: int = 6, times: float = 10.0
) -> Mask:
    """Rain for `hours` (and as many steps) of one day, at `times` the most that a witness read.

    A shower that misses every other gauge is soon over. A sprinkler or a loose wire is not.
    """
    lone = (rain > times * around.support) & (around.count >= 3)
    steps, fewest = np.flatnonzero(lone), steps_in(hours * HOUR, around.step_seconds, hours)
    ends = np.searchsorted(steps, steps + steps_in(DAY, around.step_seconds, hours + 2))
    fallen, starts = np.r_[0.0, np.cumsum(rain[steps])], np.arange(len(steps))
    lasting = (ends - starts >= fewest) & (fallen[ends] - fallen[starts] >= least_mm)
    lone[steps] = np.maximum.accumulate(np.where(lasting, ends, 0)) > starts
    return lone


class StepScreen:
    """The tests that need only the step in hand, for (steps, gauges) readings in real time.

    Without the steps on either side a shower cannot be seen to arrive, so more is let through.
    """

    def __init__(self, xy: Array, step_seconds: float) -> None:
        self._nearest = nearest_witnesses(xy, np.ones(len(xy), bool))
        self._seconds = step_seconds

    def wrong(self, readings: Array, *, least_mm: float = 25.0, times: float = 10.0) -> Mask:
        wrong = (readings < 0) | (readings > most_rain_possible(self._seconds))
        rain = np.where(wrong, np.nan, readings)
        heavy = rain > least_mm
        for gauge in np.flatnonzero(heavy.any(axis=0)):
            steps, (others, km) = np.flatnonzero(heavy[:, gauge]), self._nearest[gauge]
            around = Witnesses(rain[np.ix_(steps, others)].T, km, self._seconds)
            shower = largest_lone_shower(around.spacing(np.arange(len(steps))), self._seconds)
            lone = np.maximum(shower, least_mm)
            limit = lone + times * around.highest
            if len(others) >= _ENOUGH_TO_OUTVOTE:  # lest two bad gauges vouch for each other
                second = np.sort(zero_filled(around.readings), axis=0)[-2]
                outvoted = np.minimum(limit, 3 * lone + times * second)
                limit = np.where(around.count >= _ENOUGH_TO_OUTVOTE, outvoted, limit)
            wrong[steps, gauge] = (around.count >= 2) & (rain[steps, gauge] > limit)
        return wrong
