"""Reports of the rain so far in the hour, which starts anew after each routine report."""

import numpy as np

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.covers.steps import DAY, commonest

_FEWEST_IN_A_DAY = 6


def hour_ends(times: Indices, so_far: Array) -> Indices:
    """The end of the hour that each report is of.

    Hours end at a minute at which the station reports all day; of several such, the one after
    which the total falls most often. It is found for each day, since stations change it.
    """
    minutes = times // 60
    minute, day = minutes % 60, np.unique(times // DAY, return_inverse=True)[1]
    counts = np.bincount(60 * day + minute, minlength=60 * (day[-1] + 1)).reshape(-1, 60)
    falls = np.bincount(minute[:-1][np.diff(so_far) < 0], minlength=60)
    merit = falls + counts.sum(axis=0) / (len(times) + 1)
    full = counts.max(axis=1) >= _FEWEST_IN_A_DAY
    counts = counts[full] if full.any() else counts.sum(axis=0, keepdims=True)
    routine = np.where(2 * counts > counts.max(axis=1, keepdims=True), merit, -1).argmax(axis=1)
    own = routine[np.maximum(np.cumsum(full) - 1, 0)][day]
    return 60 * (minutes + (own - minute) % 60)


def signs_of_running_hour(times: Indices, amounts: Array) -> int:
    """How often supposed amounts rise within an hour, if they fall only at its end; or else 0."""
    wet = np.flatnonzero(amounts[:-1] > 0)
    change, minute = amounts[wet + 1] - amounts[wet], times[wet] // 60 % 60
    if not (change < 0).any():
        return 0
    to_end = (commonest(minute[change < 0]) - minute) % 60
    within = (to_end > 0) & (times[wet + 1] // 60 - times[wet] // 60 <= to_end)
    starts_anew = change[to_end == 0] < 0  # a counter that is reset each day seldom does
    if not within.any() or np.mean(change[within] < 0) > 0.05 or starts_anew.mean() < 0.3:
        return 0
    return int((change[within] > 0).sum())
