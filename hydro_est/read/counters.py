"""A running counter of rain as amounts."""

import numpy as np
from numpy.typing import NDArray

WOBBLE_MM = 3.0
"""A weighing gauge falls by this much with temperature and evaporation alone."""
MOST_AFTER_RESET_MM = 25.0
"""A counter that drops to more than this was emptied to some level, not to zero."""

Array = NDArray[np.float64]


def amounts(counter: Array) -> tuple[Array, int]:
    """The rain, in mm, between each reading and the next, and the number of resets.

    The rain is NaN where the counter was set to an unknown level.
    """
    counter = _without_dropouts(counter)
    before, after = counter[:-1], counter[1:]
    to_zero = (after < before / 2) & (before > 0)
    resets = np.flatnonzero(to_zero | (before - after > WOBBLE_MM)) + 1
    # Only a new high counts, so that a wobbling level does not rain each time it rises.
    level = np.concatenate([np.maximum.accumulate(run) for run in np.split(counter, resets)])
    rain = np.diff(level)
    restarted = to_zero[resets - 1] & (counter[resets] <= MOST_AFTER_RESET_MM)
    rain[resets - 1] = np.where(restarted, np.maximum(counter[resets], 0), np.nan)
    return rain.round(9), len(resets)


def _without_dropouts(counter: Array) -> Array:
    """One low reading between two at a high level is a fault, not a reset and a cloudburst."""
    before, at, after = counter[:-2], counter[1:-1], counter[2:]
    returns = (before - at > WOBBLE_MM) & (after >= before) & (after - before < (before - at) / 4)
    mended = counter.copy()
    mended[1:-1] = np.where(returns & (before > MOST_AFTER_RESET_MM), before, at)
    return mended
