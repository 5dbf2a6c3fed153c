"""What each gauge is worth to the areal error, and where further gauges would help most.

The measure is one step's block-kriging variance, averaged over the areas by their size. It
depends on no reading, and its ratios hold at any intensity.
"""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.areal.blocks import Areas, Points
from hydro_est.core.areal.gauge_filter import drift_at
from hydro_est.core.areal.rain_field import RainField
from hydro_est.core.arrays import Array, Indices
from hydro_est.core.kriging import KrigingSystem


@dataclass(frozen=True)
class Additions:
    chosen: Indices
    """Among the candidates, best first."""
    variance: Array
    """Once each is in place, with those before it."""


class NetworkDesign:
    def __init__(self, field: RainField, gauges: Points, areas: Areas) -> None:
        self._field, self._gauges, self._areas = field, gauges, areas
        sizes = np.array([shape.area for shape in areas.shapes])
        self._shares = sizes / sizes.sum()
        self._among = field.among_readings(gauges.coordinates)
        self._system = KrigingSystem(self._among, drift_at(gauges, gauges))
        self._cross = areas.cross_covariance(field.covariance, gauges.coordinates)
        drift = drift_at(areas, gauges)
        self.weights = self._system.weights(self._cross, drift)
        """(areas, gauges)."""
        errors = self._system.variance(self._cross, drift, areas.variance(field.covariance))
        self.variance = float(self._shares @ errors)

    def variance_without_each(self) -> Array:
        """Infinite for a gauge without which there is no estimate."""
        left_out = self._system.leave_one_out(np.zeros(len(self._gauges))).variance
        rise = self._shares @ self.weights**2 * left_out
        return self.variance + np.where(np.isnan(rise), np.inf, rise)

    def add(self, candidates: Points, count: int) -> Additions:
        """Choose sites one at a time, each the best given those before it."""
        with_areas, with_readings = self._error_covariances(candidates)
        floor = 1e-9 * np.diag(with_readings).max(initial=0.0)
        chosen: list[int] = []
        variances = [self.variance]
        for _ in range(min(count, len(candidates))):
            own = np.diag(with_readings)
            fall = self._shares @ with_areas**2 / np.where(own > floor, own, np.inf)
            fall[chosen] = 0.0
            best = int(fall.argmax())
            if fall[best] <= 0:
                break
            gain = with_readings[best] / own[best]
            with_areas = with_areas - np.outer(with_areas[:, best], gain)
            with_readings = with_readings - np.outer(with_readings[best], gain)
            chosen.append(best)
            variances.append(max(variances[-1] - fall[best], 0.0))
        return Additions(np.array(chosen, dtype=int), np.array(variances[1:]))

    def _error_covariances(self, candidates: Points) -> tuple[Array, Array]:
        """Of the kriging errors of the candidates' readings: with the areas', and their own."""
        covariance, places = self._field.covariance, candidates.coordinates
        cross = covariance.between(places, self._gauges.coordinates)
        weights = self._system.weights(cross, drift_at(candidates, self._gauges))
        with_gauges = cross - weights @ self._among
        with_areas = self._areas.cross_covariance(covariance, places) - self._cross @ weights.T
        with_readings = self._field.among_readings(places) - cross @ weights.T
        return with_areas - self.weights @ with_gauges.T, with_readings - weights @ with_gauges.T
