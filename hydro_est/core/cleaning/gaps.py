"""The readings that a record lacks, and straight lines across its short gaps."""

import numpy as np
from scipy.ndimage import median_filter

from hydro_est.core.arrays import Array, Indices

_NEAR, _FAR, _FEWEST_TRIALS = 8, 96, 10
"""Trial gaps on each side of a real one: those that show a storm, and all. The least in all."""
_CELLS_AT_ONCE = 2_000_000
_MOST_ABSENT = 3
"""Times the readings. Beyond that, the longest outages get no rows."""


def absent_times(ticks: Indices) -> Indices:
    """The stamps that a logger skipped, given its own as integers. An uneven record has none."""
    spans = np.diff(ticks)
    if len(spans) < 3:
        return ticks[:0]
    steps = median_filter(spans, 11, mode="mirror")  # a logger's step may be changed
    if np.mean(np.abs(spans - steps) <= 0.1 * steps) < 0.7:
        return ticks[:0]
    counts = np.maximum(np.round(spans / steps).astype(int) - 1, 0)
    order = np.argsort(counts, kind="stable")
    counts[order[counts[order].cumsum() > _MOST_ABSENT * len(ticks)]] = 0
    places = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts) + 1
    return np.repeat(ticks[:-1], counts) + places * np.repeat(steps, counts)


def fill_gaps(hours: Array, values: Array, longest: float, least: float) -> tuple[Array, Array]:
    """Values and sd for the runs of NaN that last up to `longest` hours; NaN elsewhere.

    The sd is the error of the same line across trial gaps nearby. `least` is the least variance.
    """
    filled, sd = np.full((2, len(values)), np.nan)
    known = np.flatnonzero(np.isfinite(values))
    lefts, widths = known[:-1], np.diff(known)
    short = np.diff(hours[known]) * (widths - 1) / widths <= longest * (1 + 1e-9)
    for width in np.unique(widths[short & (widths > 1)]):
        alike = lefts[short & (widths == width)]
        parts = 1 + len(alike) * 2 * _FAR * width // _CELLS_AT_ONCE
        for part in np.array_split(alike, min(parts, len(alike))):
            rows = part[:, None] + np.arange(width + 1)
            line, share = _line(hours[rows], values[rows])
            variance = _variance(hours, values, rows, share)
            filled[rows[:, 1:-1]] = np.where(np.isfinite(variance), line, np.nan)
            sd[rows[:, 1:-1]] = np.sqrt(np.maximum(variance, least))
    return filled, sd


def _line(hours: Array, values: Array) -> tuple[Array, Array]:
    """From the first to the last along the last axis, and the share of the way, in between."""
    share = (hours[..., 1:-1] - hours[..., :1]) / (hours[..., -1:] - hours[..., :1])
    return values[..., :1] + share * (values[..., -1:] - values[..., :1]), share


def _variance(hours: Array, values: Array, rows: Indices, share: Array) -> Array:
    """NaN for a gap with too few trials."""
    width = rows.shape[1] - 1
    shifts = np.outer(width + max(width // 4, 1) * np.arange(_FAR), [-1, 1]).ravel()
    trials = rows[:, None, :] + shifts[:, None]
    inside = (trials[..., 0] >= 0) & (trials[..., -1] < len(values))
    trials = np.where(inside[..., None], trials, rows[:, None, :])  # whose errors are NaN
    seen = values[trials]
    squares = (seen[..., 1:-1] - _line(hours[trials], seen)[0]) ** 2
    far, near = _mean(squares, _FEWEST_TRIALS), _mean(squares[:, : 2 * _NEAR], 2)
    variance = np.where(np.isfinite(near), 0.75 * near + 0.25 * far, far)
    # Ends that are unusually far apart may hide a step, anywhere between them.
    usual = _mean(np.where(inside, seen[..., -1] - seen[..., 0], np.nan) ** 2, 1)
    excess = np.maximum((values[rows[:, -1]] - values[rows[:, 0]]) ** 2 - 9 * usual, 0)
    return variance + share * (1 - share) * excess[:, None]


def _mean(squares: Array, fewest: int) -> Array:
    count = np.isfinite(squares).sum(axis=1)
    return np.where(count >= fewest, np.nansum(squares, axis=1) / np.maximum(count, 1), np.nan)
