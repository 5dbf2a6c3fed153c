"""Thiessen and inverse-distance weights, with the error that a rain field's model gives them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from hydro_est.core.areal.blocks import Points, Targets
from hydro_est.core.areal.rain_field import RainField, checked_readings, gap_patterns
from hydro_est.core.arrays import Array, Mask
from hydro_est.core.chunks import chunks
from hydro_est.core.kriging import Prediction
from hydro_est.errors import InputError

THIESSEN = np.inf
"""The power at which the nearest gauge takes all the weight."""


class Interpolator:
    """Weights each reporting gauge by distance^-power, averaged over each target."""

    def __init__(self, field: RainField, gauges: Points, targets: Targets, power: float) -> None:
        if not (len(gauges) and power > 0):
            raise InputError("Interpolation needs at least one gauge, and a power above zero.")
        self._gauges, self._power = gauges.coordinates, power
        self._samples = targets.samples(int(np.clip(100_000 / max(len(targets), 1), 200, 4000)))
        self._among = field.among_readings(self._gauges)
        self._cross = targets.cross_covariance(field.covariance, self._gauges)
        self._variance = targets.variance(field.covariance)

    def run(self, readings: ArrayLike) -> Prediction:
        """(steps, targets) estimates from (steps, gauges) readings; NaN where none reports."""
        readings = checked_readings(readings, len(self._gauges))
        patterns, labels = gap_patterns(readings)
        amounts = np.nan_to_num(readings)
        wet = amounts.any(axis=1)
        amounts, wet_labels = amounts[wet], labels[wet]
        mean, variance = np.zeros((2, len(self._cross), len(readings)))
        for target, (points, shares) in enumerate(self._samples):
            distance = cdist(points, self._gauges)
            weights = np.empty(patterns.shape)
            for part in chunks(len(patterns), len(points)):
                weights[part] = self._weights(distance, shares, patterns[part])
            mean[target, wet] = np.einsum("ij,ij->i", weights[wet_labels], amounts)
            excess = np.einsum("ij,ij->i", weights @ self._among - 2 * self._cross[target], weights)
            variance[target] = np.maximum(self._variance[target] + excess, 0.0)[labels]
        unseen = patterns.sum(axis=1)[labels] == 0
        mean[:, unseen] = variance[:, unseen] = np.nan
        return Prediction(mean.T, variance.T)

    def total(self, readings: Array, first: int, points: Points) -> Array:
        """The field at many points, summed over the steps with a reading from `first` on."""
        patterns, labels = gap_patterns(readings[first:])
        totals = np.zeros(len(points))
        for part in chunks(len(points), len(self._gauges)):
            distance = cdist(points.coordinates[part], self._gauges)
            for label in np.flatnonzero(patterns.any(axis=1)):
                amounts = readings[first:][labels == label][:, patterns[label]].sum(axis=0)
                near = distance[:, patterns[label]]
                if self._power == THIESSEN:
                    totals[part] += amounts[near.argmin(axis=1)]
                else:
                    closeness = inverse_distance(near, self._power)
                    totals[part] += closeness @ amounts / closeness.sum(axis=1)
        return totals

    def _weights(self, distance: Array, shares: Array, patterns: Mask) -> Array:
        """One target's (patterns, gauges) weights, from its points' distances and shares."""
        if self._power == THIESSEN:
            return _thiessen_weights(distance, shares, patterns)
        closeness = inverse_distance(distance, self._power)
        sums = patterns @ closeness.T
        return (shares / np.where(sums > 0, sums, 1.0)) @ closeness * patterns


def inverse_distance(distance: Array, power: float) -> Array:
    """Unnormalized (points, gauges) weights, finite on a gauge itself."""
    return np.maximum(distance / (distance.max(initial=0.0) or 1.0), 1e-9) ** -power


def _thiessen_weights(distance: Array, shares: Array, patterns: Mask) -> Array:
    """Each point gives its share to the nearest gauge that reports."""
    weights = np.zeros(patterns.size)
    pattern, point = np.nonzero(np.outer(patterns.any(axis=1), shares))
    for choice in np.argsort(distance, axis=1, kind="stable").T:
        slot = pattern * patterns.shape[1] + choice[point]
        taken = patterns.ravel()[slot]
        weights += np.bincount(slot[taken], shares[point[taken]], patterns.size)
        pattern, point = pattern[~taken], point[~taken]
        if not len(point):
            break
    return weights.reshape(patterns.shape)
