"""Gauges that go on reading zero while it rains all round them."""

import numpy as np
from scipy.spatial.distance import cdist

from hydro_est.core.arrays import Array, Indices, Mask

_WITNESSES, _REACH_KM = 5, 50.0
_LEAST_RAIN_MM, _FEWEST_WET_HOURS = 20.0, 6


class StuckTest:
    """Judges (steps, gauges) readings at (gauges, 2) places.

    A run of zeros is stuck when most of the gauge's nearest neighbours, of which it needs two,
    each had 20 mm during it, in at least six hours and six steps of rain. A gap ends no run.
    """

    def __init__(self, readings: Array, places: Array, step_seconds: float) -> None:
        self._readings = readings
        self._fewest_wet_steps = _FEWEST_WET_HOURS * max(3600 / step_seconds, 1)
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
        return order[(self._distance[gauge, order] <= _REACH_KM) & (order != hidden)][:_WITNESSES]

    def _judge(self, gauge: int, witnesses: Indices) -> Mask:
        stuck = np.zeros(len(self._readings), dtype=bool)
        reported = np.flatnonzero(np.isfinite(self._readings[:, gauge]))
        if len(witnesses) >= 2:
            around = np.nan_to_num(self._readings[:, witnesses][reported])
            for start, stop in self._runs_through_rain(
                self._readings[reported, gauge] == 0, around
            ):
                stuck[reported[start:stop]] = True
        return stuck

    def _runs_through_rain(self, zero: Mask, around: Array) -> Indices:
        runs = np.flatnonzero(np.diff(np.r_[False, zero, False])).reshape(-1, 2)
        rain, wet_steps = (
            np.add.reduceat(np.pad(terms, ((0, 1), (0, 0))), runs.ravel(), dtype=float)[::2]
            for terms in (around, around > 0)
        )
        soaked = (rain >= _LEAST_RAIN_MM) & (wet_steps >= self._fewest_wet_steps)
        return runs[soaked.mean(axis=1) > 0.5]
