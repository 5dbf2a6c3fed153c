"""The unknown-input filter for a network of rain gauges: the example of Kitanidis (1987).

The paper's state holds the field at the gauges and each areal mean, with Phi = rho I, G = 1 and
Q = (1 - rho^2) K. As (24) is separable, a target is the kriging of the field at all the gauges
plus an error that no reading, at any step, says anything about. So the state here holds only
the gauges and, last, that error in units of its stationary size. The estimates and variances are
the paper's, however many targets there are.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from hydro_est.core.areal.blocks import Points, Targets
from hydro_est.core.areal.rain_field import RainField, checked_readings
from hydro_est.core.areal.unknown_input import Filtered, FilterState, checked_state
from hydro_est.core.arrays import Array
from hydro_est.core.chunks import chunks
from hydro_est.core.kriging import KrigingSystem
from hydro_est.errors import InputError

_LEAST_NOISE = 1e-11
"""As a share of the field's variance. It averages exact readings that share a place."""


@dataclass(frozen=True)
class InputPrior:
    """Kalman's view of the input: white noise that moves the gauges' kriged mean."""

    mean: float
    variance: float


class GaugeFilter:
    """Estimates `targets` step by step. With rho = 0 it is ordinary or block kriging.

    Gauges with elevations add a drift (22), whose coefficient is a second unknown input. A `prior`
    makes it the ordinary Kalman filter.
    """

    def __init__(
        self, field: RainField, gauges: Points, targets: Targets, prior: InputPrior | None = None
    ) -> None:
        if not len(gauges):
            raise InputError("The filter needs at least one gauge.")
        if prior and (gauges.elevation is not None or not prior.variance > 0):
            raise InputError("A prior on the input needs a variance > 0, and no elevation drift.")
        self._field, self._gauges, self._prior = field, gauges, prior
        matrix = field.covariance.among(gauges.coordinates)
        drift = drift_at(gauges, gauges)
        self._kriging = KrigingSystem(matrix, drift)
        cross = targets.cross_covariance(field.covariance, gauges.coordinates)
        target_drift, variance = drift_at(targets, gauges), targets.variance(field.covariance)
        self._weights = np.ascontiguousarray(self._kriging.weights(cross, target_drift))
        self._unseen_variance = self._kriging.variance(cross, target_drift, variance)

        # Without a prior, any variance may stand for the level's: (8) cancels it. This one makes
        # a generalized covariance positive definite.
        contrasts = _without_level(matrix)
        scale = np.diag(contrasts).mean() + field.noise_variance or field.covariance.sill
        level = prior.variance / (1 - field.rho**2) if prior else scale
        self._stationary = contrasts + level
        self._process = (1 - field.rho**2) * self._stationary
        self._inputs = np.ascontiguousarray(drift.T[: 0 if prior else None])
        self._noise = max(field.noise_variance, _LEAST_NOISE * scale)

    def start(self, multiple_of_q: float | None = None) -> FilterState:
        """The state before any reading: P(0|0) is K, or else a multiple of Q."""
        level = self._prior.mean / (1 - self._field.rho) if self._prior else 0.0
        share = 1.0 if multiple_of_q is None else multiple_of_q * (1 - self._field.rho**2)
        return _joined(np.full(len(self._gauges), level), share * self._stationary, share)

    def run(self, readings: ArrayLike, state: FilterState | None = None) -> Filtered:
        """Filter (steps, gauges) readings, NaN where missing, into (steps, targets) estimates.

        A step is NaN when its gauges cannot fix the level and any drift: rank(HG) < p.
        """
        states, variance, deviance, state = self._recurse(readings, state)
        mean = states @ self._weights.T
        mean[np.isnan(deviance)] = variance[np.isnan(deviance)] = np.nan
        return Filtered(mean, variance, state)

    def deviance(self, readings: ArrayLike) -> Array:
        """Each step's -2 log likelihood, but for a constant, of the contrasts between gauges."""
        return self._recurse(readings, None)[2]

    def total(self, readings: Array, first: int, points: Points) -> Array:
        """The field at many points, summed over the estimable steps from `first` on."""
        states, _, deviance, _ = self._recurse(readings, None)
        estimable = states[first:][np.isfinite(deviance[first:])]
        dual, coefficients = self._kriging.solve(estimable.sum(axis=0))
        totals = drift_at(points, self._gauges) @ coefficients
        for part in chunks(len(points), len(dual)):
            cross = points[part].cross_covariance(self._field.covariance, self._gauges.coordinates)
            totals[part] += cross @ dual
        return totals

    def _recurse(
        self, readings: ArrayLike, state: FilterState | None
    ) -> tuple[Array, Array, Array, FilterState]:
        from hydro_est.core.areal.gauge_recursion import run_recursion  # numba is slow to import

        readings = checked_readings(readings, len(self._gauges))
        state = checked_state(state or self.start(), len(self._gauges) + 1)
        mean, covariance = state.mean[:-1], state.covariance[:-1, :-1].copy()
        states, variances = np.empty(readings.shape), np.empty((len(readings), len(self._weights)))
        deviances = np.empty(len(readings))
        run_recursion(
            np.require(readings, requirements="W"),  # a read-only array would be compiled anew
            float(self._field.rho),
            float(self._prior.mean if self._prior else 0),
            self._inputs,
            self._process,
            float(self._noise),
            self._weights,
            mean,
            covariance,
            states,
            variances,
            deviances,
        )
        shares = np.ones(len(readings) + 1)
        if excess := state.covariance[-1, -1] - 1:  # (10), for a state that is never observed
            shares += excess * self._field.rho ** (2.0 * np.arange(len(shares)))
        variances += shares[1:, None] * self._unseen_variance
        return states, variances, deviances, _joined(mean, covariance, shares[-1])


def _joined(mean: Array, covariance: Array, unseen_share: float) -> FilterState:
    return FilterState(np.r_[mean, 0.0], block_diag(covariance, unseen_share))


def drift_at(places: Targets, gauges: Points) -> Array:
    """The functions F of (22): a constant, and elevation if the gauges have one."""
    constant = np.ones((len(places), 1))
    if gauges.elevation is None:
        return constant
    if places.elevation is None:
        raise InputError("The gauges have elevations for a drift, so the targets need them too.")
    spread = gauges.elevation.std() or 1.0
    return np.column_stack([constant, (places.elevation - gauges.elevation.mean()) / spread])


def fixes_drift(gauges: Points) -> bool:
    """Whether rank(HG) = p when every gauge reports."""
    return bool(len(gauges) and (gauges.elevation is None or np.ptp(gauges.elevation) > 0))


def _without_level(matrix: Array) -> Array:
    """The covariance of the gauges' departures from their kriged mean."""
    size = len(matrix)
    weights = KrigingSystem(matrix, np.ones((size, 1))).weights(
        np.zeros((1, size)), np.ones((1, 1))
    )
    return matrix - weights @ matrix @ weights.T
