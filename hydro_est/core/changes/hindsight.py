"""The steps and bends that a whole record shows, so that a fit does not take them for noise."""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.arrays import Array

_MOST_POINTS, _MOST_BREAKS = 400, 8
_PLAIN = 4.0
"""The t statistic of a break that is taken out. Among 400 onsets, chance seldom reaches it."""
_HEAD_START = 10.0
"""Added to the squared t of a steady trend, which has no onset to choose."""


@dataclass(frozen=True)
class Breaks:
    course: Array
    """What the breaks add to each reading."""
    sloping: bool
    """The record rises or falls from its very start."""


def find_breaks(hours: Array, values: Array, design: Array) -> Breaks:
    """Forward selection of steps and ramps, beside the columns of `design`, with AR(1) errors.

    Each candidate is judged with the persistence that it leaves, so a random walk has no breaks.
    A long record is taken in means of equal numbers of readings.
    """
    firsts = np.arange(0, len(hours), -(-len(hours) // _MOST_POINTS))
    counts = np.diff(firsts, append=len(hours))[:, None]
    points = np.add.reduceat(np.column_stack([hours, values, design]), firsts) / counts
    times, means, fixed = points[:, 0], points[:, 1], points[:, 2:]
    onsets = hours[firsts[1:-2]]
    onsets, bends = np.r_[hours[0], onsets, onsets], np.arange(2 * len(onsets) + 1) <= len(onsets)
    shapes, chosen = _shapes(times, onsets, bends), list[int]()
    while len(chosen) < _MOST_BREAKS:
        statistics = _statistics(means, np.hstack([fixed, shapes[:, chosen]]), shapes)
        statistics[0] = np.sqrt(statistics[0] ** 2 + _HEAD_START)
        if statistics.max() < _PLAIN:
            break
        chosen.append(int(statistics.argmax()))
    sizes = np.linalg.lstsq(np.hstack([fixed, shapes[:, chosen]]), means)[0][fixed.shape[1] :]
    return Breaks(_shapes(hours, onsets[chosen], bends[chosen]) @ sizes, 0 in chosen)


def _shapes(hours: Array, onsets: Array, bends: np.ndarray) -> Array:
    since = (hours[:, None] - onsets) / np.ptp(hours)
    return np.where(bends, np.maximum(since, 0.0), since >= 0)


def _statistics(values: Array, fixed: Array, shapes: Array) -> Array:
    """Each shape's |t|."""
    left, free = (each - fixed @ np.linalg.lstsq(fixed, each)[0] for each in (values, shapes))
    length = np.sum(free**2, axis=0)
    errors = left[:, None] - free * (left @ free / np.maximum(length, 1e-9))
    spread = np.sum(errors**2, axis=0) + 1e-18 * (values @ values) + 1e-300
    # Fitting a level and a break hides some persistence.
    rho = np.sum(errors[1:] * errors[:-1], axis=0) / spread
    rho = np.clip(rho + (2 + 8 * rho) / len(values), 0.0, 1.0)
    shape, series = free[1:] - rho * free[:-1], left[1:, None] - rho * left[:-1, None]
    explained = np.sum(shape * series, axis=0) ** 2 / np.maximum(np.sum(shape**2, axis=0), 1e-9)
    rest = np.maximum(np.sum(series**2, axis=0) - explained, 1e-6 * spread)
    return np.sqrt(explained / rest * max(len(values) - fixed.shape[1] - 3, 0)) * (length > 1e-9)
