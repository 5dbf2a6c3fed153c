"""Moving gridded amounts to other spans of time, and to other cells."""

import numpy as np
from scipy import sparse

from hydro_est.core.arrays import Array

PIECE_VALUES = 1 << 21
"""Frames are handled about this many values at a time."""


def overlaps(
    starts: Array, ends: Array, frame_starts: Array, frame_ends: Array
) -> sparse.csr_array:
    """(spans, frames): the time that they share. The frames are in order."""
    first = np.searchsorted(frame_ends, starts, side="right")
    counts = np.maximum(np.searchsorted(frame_starts, ends) - first, 0)
    spans = np.repeat(np.arange(len(starts)), counts)
    frames = np.arange(len(spans)) + (first - np.cumsum(counts) + counts)[spans]
    shared = np.minimum(ends[spans], frame_ends[frames])
    shared -= np.maximum(starts[spans], frame_starts[frames])
    return sparse.csr_array((shared, (spans, frames)), shape=(len(starts), len(frame_ends)))


def bilinear_weights(rows: Array, columns: Array, shape: tuple[int, int]) -> sparse.csr_array:
    """(points, pixels): the share of each pixel in a square of its size round each point.

    `rows` and `columns` are whole at the pixels' centres. What lies off the grid has no weight.
    """
    points = np.flatnonzero(np.isfinite(rows + columns))
    weights = sparse.csr_array((len(rows), shape[0] * shape[1]))
    rows, columns = rows[points], columns[points]
    for row in (np.floor(rows), np.floor(rows) + 1):
        for column in (np.floor(columns), np.floor(columns) + 1):
            share = (1 - np.abs(rows - row)) * (1 - np.abs(columns - column))
            on = (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1])
            pixels = (row * shape[1] + column)[on].astype(np.int64)
            weights += sparse.csr_array((share[on], (points[on], pixels)), shape=weights.shape)
    return weights


def weighted_means(weights: sparse.csr_array, values: Array) -> Array:
    """(frames, cells) from (frames, pixels); NaN where less than half of the weight is known."""
    known = np.isfinite(values)
    share = weights @ known.T.astype(float)
    share[share < 0.5] = np.nan
    return (weights @ np.where(known, values, 0).T / share).T
