"""Gauges that go on reading zero while it rains all round them."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Indices, Mask

WITNESSES, REACH_KM = 5, 50.0
LEAST_RAIN_MM, FEWEST_WET_STEPS = 20.0, 6


class StuckTest:
    """Judges (steps, gauges) readings at (gauges, 2) places.

    A run of zeros is stuck when most of the gauge's nearest neighbours, of which it needs two,
    each had 20 mm during it, over six steps or more. A gap does not end a run.
    """

    def __init__(self, readings: Array, places: Array) -> None:
        self._readings = readings
        self._distance = cdist(places, places)
        self._distance[:, ~np.isfinite(readings).any(axis=0)] = np.inf
        np.fill_diagonal(self._distance, np.inf)
        self.stuck = np.zeros(readings.shape, dtype=bool)
        for gauge in range(len(places)):
            self.stuck[:, gauge] = self._judge(gauge, self._witnesses(gauge))

    def without(self, hidden: int, gauges: Indices) -> Mask:
        """The verdicts on `gauges` had the hidden one never existed."""
        stuck = self.stuck[:, gauges]
        for column, gauge in enumerate(gauges):
            if hidden in self._witnesses(gauge):
                stuck[:, column] = self._judge(gauge, self._witnesses(gauge, hidden))
        return stuck

    def _witnesses(self, gauge: int, hidden: int = -1) -> Indices:
        order = np.argsort(self._distance[gauge], kind="stable")
        return order[(self._distance[gauge, order] <= REACH_KM) & (order != hidden)][:WITNESSES]

    def _judge(self, gauge: int, witnesses: Indices) -> Mask:
        stuck = np.zeros(len(self._readings), dtype=bool)
        reported = np.flatnonzero(np.isfinite(self._readings[:, gauge]))
        if len(witnesses) >= 2:
            around = np.nan_to_num(self._readings[:, witnesses][reported])
            for start, stop in _runs_through_rain(self._readings[reported, gauge] == 0, around):
                stuck[reported[start:stop]] = True
        return stuck


def _runs_through_rain(zero: Mask, around: Array) -> Iterator[Indices]:
    runs = np.flatnonzero(np.diff(np.r_[False, zero, False])).reshape(-1, 2)
    rain, wet_steps = (
        np.add.reduceat(np.pad(terms, ((0, 1), (0, 0))), runs.ravel(), dtype=float)[::2]
        for terms in (around, around > 0)
    )
    soaked = (rain >= LEAST_RAIN_MM) & (wet_steps >= FEWEST_WET_STEPS)
    return iter(runs[soaked.mean(axis=1) > 0.5])
