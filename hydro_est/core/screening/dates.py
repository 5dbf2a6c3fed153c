"""Readings that are dated far from the rest of their record."""

import numpy as np

from hydro_est.core.arrays import Array
from hydro_est.core.screening.verdicts import Verdicts, verdicts_of

_DAY = 86400.0
_YEAR = 365.25 * _DAY
_CLOCK_STARTS = np.array(["1900", "1904", "1970", "1980", "1990", "2000"], "M8[s]").astype(float)
"""Where the clock of a logger or spreadsheet starts when it is reset."""


def stray_dates(
    seconds: Array,
    *,
    least_gap_seconds: float = 300 * _DAY,
    longest_seconds: float = 60 * _DAY,
    share: float = 0.01,
) -> Verdicts:
    """Small, brief groups of readings that lie far before or after every substantial stretch.

    `seconds` count from 1970.
    """
    seconds, count = np.asarray(seconds, float), len(seconds)
    if count < 5:
        return verdicts_of(np.zeros(count, bool))
    gaps = np.diff(seconds)
    body = np.ptp(np.quantile(seconds, [0.25, 0.75], method="nearest"))
    far = max(least_gap_seconds, 10 * float(np.median(gaps)), float(body) / 2)
    starts = np.append(0, np.flatnonzero(gaps > far) + 1)
    sizes = np.diff(starts, append=count)
    first, last = seconds[starts], seconds[starts + sizes - 1]
    main = sizes.argmax()
    reset = np.abs(first[:, None] - _CLOCK_STARTS).min(axis=1) <= _DAY
    remote = np.maximum(first - last[main], first[main] - last) > 20 * _YEAR
    most = np.where(reset | remote, count / 4, min(np.clip(share * count, 5, 100), count / 5))
    slight = (sizes <= most) & ((last - first <= longest_seconds) | (remote & (sizes <= 3)))
    slight[main] = False
    kept = np.flatnonzero(~slight)
    before = _sparse_groups((first[1:] - last[:-1])[: kept[0]][::-1])
    after = _sparse_groups((first[1:] - last[:-1])[kept[-1] :])
    groups = np.arange(len(starts))
    return verdicts_of((groups < kept[0] - before) | (groups > kept[-1] + after)).repeat(sizes)


def _sparse_groups(gaps_outward: Array) -> int:
    """Three or more visits that lead away from the record a few years at a time belong to it."""
    visits = int(np.cumprod(gaps_outward <= 6 * _YEAR).sum())
    return visits if visits >= 3 else 0
