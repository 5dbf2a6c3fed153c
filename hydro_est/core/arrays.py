"""Names for the kinds of array that the core passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

Z90 = 1.6448536269514722
"""A central 90% Gaussian interval is the mean plus or minus this many standard deviations."""


def mean_of_known(values: Array, axis: int | tuple[int, ...]) -> Array:
    """Like `nanmean`, but NaN without a warning where nothing is known."""
    count = np.isfinite(values).sum(axis=axis)
    return np.nansum(values, axis=axis) / np.where(count > 0, count, np.nan)
