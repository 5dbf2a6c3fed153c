"""The wettest spells of a record."""

import numpy as np

from hydro_est.core.arrays import Array

_MOST_STORMS = 3
_STORM_SECONDS, _FEWEST_STEPS = 86_400, 3
_SMALLEST_SHARE = 0.1


def largest_storms(rain: Array, step_seconds: float) -> list[slice]:
    """The wettest days of a series, largest first; or its wettest three steps, if those are longer.

    Storms are half their length apart, and none is under a tenth of the largest.
    """
    length = min(max(round(_STORM_SECONDS / step_seconds), _FEWEST_STEPS), len(rain))
    running = np.r_[0.0, np.cumsum(np.nan_to_num(rain))]
    totals = (running[length:] - running[:-length]).round(6)
    least = _SMALLEST_SHARE * totals.max()
    storms: list[slice] = []
    while len(storms) < _MOST_STORMS and totals.max() > least:
        tied = np.flatnonzero(totals == totals.max())
        start = int(np.median(tied[tied < tied[0] + length]))  # a short storm sits in the middle
        storms.append(slice(start, start + length))
        totals[max(start - length - length // 2 + 1, 0) : start + length + length // 2] = 0.0
    return storms
