"""Setting the threshold so that a record raises a chosen number of alarms."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import chdtri

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.changes.monitor import Monitor

SLOW_SHARE = 0.3
"""The share of the alarms that the slow test is meant to raise."""
_TOLERANCE = 0.03
_MOST_TRIALS = 10


def calibrate(monitor: Monitor, hours: Array, values: Array, alarms: float) -> tuple[Monitor, int]:
    """The monitor set to find about `alarms` changes in the record, and how many it does find.

    The threshold never falls to where Gaussian noise alone would raise more than that.
    """
    indices = np.nan_to_num(monitor.with_rules(threshold=np.inf).run(hours, values).indices)
    quick, *slow = monitor.rules.tests
    chance = min(alarms / len(values), 0.5) * (1.0 if alarms >= 1 else 1e-3)
    freedom = min(np.count_nonzero(quick.spreads(monitor.model.states)), quick.window)
    floor, wanted = float(np.sqrt(chdtri(freedom, chance))), max(round(alarms), 1)
    peaks = _peaks(indices[:, 0], 2 * quick.window)
    guess = max(_height(indices[peaks, 0], wanted * (1 - SLOW_SHARE * len(slow))), floor)
    if slow:
        level = _slow_level(indices, guess, slow[0].window, wanted * SLOW_SHARE)
        weight = slow[0].weight * guess / max(level, floor)
        monitor = monitor.with_rules(tests=(quick, replace(slow[0], weight=weight)))
    threshold, found = _search(monitor, hours, values, wanted, guess, floor)
    return monitor.with_rules(threshold=threshold), found


def _peaks(index: Array, apart: int) -> Indices:
    return np.flatnonzero((index == maximum_filter1d(index, 2 * apart + 1)) & (index > 0))


def _height(peaks: Array, count: float) -> float:
    """A level that `count` of the peaks pass."""
    ranked = np.append(np.sort(peaks)[::-1], 0.0)
    return float(np.interp(count - 0.5, np.arange(len(ranked)), ranked))


def _slow_level(indices: Array, quick_level: float, window: int, count: float) -> float:
    """The level that the slow index passes `count` times, apart from after the quick's alarms."""
    quick, slow = indices.T
    recent = maximum_filter1d(quick, window + 1, origin=window // 2, mode="constant")
    alone = np.where(recent > quick_level, 0.0, slow)
    return _height(alone[_peaks(alone, window)], count)


def _search(
    monitor: Monitor, hours: Array, values: Array, wanted: int, threshold: float, floor: float
) -> tuple[float, int]:
    """Each correction alters what follows, so the count is known only by running the filter."""
    trials: list[tuple[float, int]] = []
    low, high = 0.0, np.inf
    for _ in range(_MOST_TRIALS):
        found = len(monitor.with_rules(threshold=threshold).run(hours, values).changes)
        trials.append((threshold, found))
        if abs(found - wanted) <= _TOLERANCE * wanted or (found < wanted and threshold <= floor):
            break
        low, high = (threshold, high) if found > wanted else (low, threshold)
        # Counts fall roughly as the square of the threshold; the power grows if that is too timid.
        threshold *= ((found + 0.5) / (wanted + 0.5)) ** (0.5 * len(trials))
        threshold = max(threshold if low < threshold < high else (low * high) ** 0.5, floor)
    return min(trials, key=lambda trial: abs(trial[1] - wanted))
