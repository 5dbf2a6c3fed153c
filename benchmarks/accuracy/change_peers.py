"""The detectors that the adaptive filter is compared with, for readings 15 minutes apart.

Each takes readings and a threshold, and returns the positions of its alarms and of their onsets.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import ruptures
from numba import njit

from hydro_est.core.arrays import Array, Indices

Alarms = tuple[Indices, Indices]
Peer = Callable[[Array, float], Alarms]
DAY = 96
_DEAD_TIME = 24
"""Alarms within six hours count as one, so that a storm does not use up a peer's allowance."""


def _moves(values: Array) -> Array:
    return np.diff(values, prepend=values[0])


def _since_yesterday(values: Array) -> Array:
    return np.concatenate([np.zeros(DAY), values[DAY:] - values[:-DAY]])


def _unusual_moves(values: Array) -> Array:
    """Each move less the median at that time of day over the week before."""
    moves = _moves(values)
    week = [np.concatenate([np.zeros(lag), moves[:-lag]]) for lag in DAY * np.arange(1, 8)]
    return moves - np.median(week, axis=0)


def _without_cycle(values: Array) -> Array:
    """Less the usual daily cycle of the fortnight around, which only an offline method can know."""
    series = pd.Series(values)
    anomaly = series - series.rolling(DAY, center=True, min_periods=1).median()
    by_time_of_day = anomaly.groupby(np.arange(len(values)) % DAY)
    usual = by_time_of_day.rolling(15, center=True, min_periods=1).median().droplevel(0)
    return (series - usual).to_numpy()


def _standardized(values: Array) -> Array:
    return values / np.quantile(np.abs(values), 0.8) * 1.28


@njit(cache=True)
def _page(standard: Array, allowance: float, threshold: float) -> Alarms:
    """Page's two-sided CUSUM. An onset is where the sum last left zero."""
    alarms, onsets = [-_DEAD_TIME - 1], [0]
    sums, since = np.zeros(2), np.zeros(2, np.int64)
    for now in range(len(standard)):
        for side in range(2):
            if sums[side] == 0:
                since[side] = now
            sums[side] = max(0.0, sums[side] + (1 - 2 * side) * standard[now] - allowance)
        if sums.max() > threshold:
            if now - alarms[-1] > _DEAD_TIME:
                alarms.append(now)
                onsets.append(since[sums.argmax()])
            sums[:] = 0
    return np.array(alarms[1:]), np.array(onsets[1:])


def first_difference(values: Array, threshold: float) -> Alarms:
    alarms = [-_DEAD_TIME - 1]
    for now in np.flatnonzero(np.abs(_moves(values)) > threshold):
        if now - alarms[-1] > _DEAD_TIME:
            alarms.append(now)
    return np.array(alarms[1:], int), np.array(alarms[1:], int)


def _cusum(
    residual: Callable[[Array], Array], allowance: float, values: Array, threshold: float
) -> Alarms:
    return _page(_standardized(residual(values)), allowance, threshold)


def _pelt(residual: Callable[[Array], Array], values: Array, penalty: float) -> Alarms:
    """Changes in the mean of hourly medians. They are found afterwards, so have no delay."""
    hourly = np.median(residual(values)[: len(values) // 4 * 4].reshape(-1, 4), axis=1)
    search = ruptures.KernelCPD("linear", min_size=_DEAD_TIME // 4).fit(hourly - hourly.mean())
    onsets = 4 * np.array(search.predict(pen=penalty)[:-1], int)
    return onsets, onsets


PEERS: dict[str, list[Peer]] = {
    "first difference": [first_difference],
    "CUSUM": [
        partial(_cusum, residual, allowance)
        for residual in (_since_yesterday, _unusual_moves)
        for allowance in (0.25, 1.0, 3.0)
    ],
    "ruptures": [partial(_pelt, residual) for residual in (_since_yesterday, _without_cycle)],
}
"""Each method's variants."""


def threshold_for(peer: Peer, values: Array, alarms: int) -> float:
    """The lowest threshold found that raises no more than so many alarms."""
    low, high = 1e-3, 1e9
    for _ in range(13):
        middle = (low * high) ** 0.5
        low, high = (middle, high) if len(peer(values, middle)[0]) > alarms else (low, middle)
    return high
