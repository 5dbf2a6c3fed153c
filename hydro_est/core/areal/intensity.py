"""An error variance that follows the storm.

Scaling K and R together changes no gain, so the estimates stay as they are and each step's
variance is multiplied by a factor, which is read from the gauges around the target.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from hydro_est.core.areal.blocks import Points, Targets
from hydro_est.core.areal.interpolation import inverse_distance
from hydro_est.core.areal.rain_field import RainField, gap_patterns
from hydro_est.core.arrays import Z90, Array

_POINTS_IN_AN_AREA = 12
_MOST_CLASSES, _FEWEST_IN_A_CLASS = 5, 200


class Neighbourhood:
    """The gauges around each target, weighted by inverse squared distance."""

    def __init__(self, field: RainField, gauges: Points, targets: Targets) -> None:
        among = field.among_readings(gauges.coordinates)
        self._semivariance = np.add.outer(np.diag(among), np.diag(among)) / 2 - among
        pairs = len(gauges) * (len(gauges) - 1)
        self._typical = self._semivariance.sum() / max(pairs, 1) or field.covariance.sill
        self._samples = [
            # Capped, so that one gauge at the point does not hide all the others.
            (_capped(inverse_distance(cdist(points, gauges.coordinates), 2)), shares)
            for points, shares in targets.samples(_POINTS_IN_AN_AREA)
        ]

    def unevenness(self, readings: Array) -> Array:
        """(steps, targets): the gauges' squared differences, over what the field leads to expect.

        Being a ratio, it means the same in a dense part of the network and in a sparse one.
        """
        unevenness = np.zeros((len(self._samples), len(readings)))
        wet = (readings > 0).any(axis=1)
        patterns, labels = gap_patterns(readings[wet])
        amounts = np.nan_to_num(readings[wet])
        squares = amounts**2
        lone = (patterns.sum(axis=1) == 1)[labels]
        for target, (closeness, shares) in enumerate(self._samples):
            total = patterns @ closeness.T
            expected = np.column_stack([self._expected(patterns * row) for row in closeness])
            total, expected = total[labels], np.maximum(expected / total**2, 1e-12)[labels]
            level = amounts @ closeness.T / total
            ratio = np.maximum(squares @ closeness.T / total - level**2, 0.0) / expected
            # A lone gauge shows no differences: suppose that another had read half as much.
            ratio[lone] = level[lone] ** 2 / (8 * self._typical)
            unevenness[target, wet] = ratio @ shares
        return unevenness.T

    def _expected(self, weights: Array) -> Array:
        return np.einsum("ij,ij->i", weights @ self._semivariance, weights)


@dataclass(frozen=True)
class IntensityLaw:
    """factor = dry + rate * estimate + uneven * unevenness."""

    dry: float
    rate: float
    uneven: float
    ends: tuple[tuple[float, ...], ...] = ()
    """Rows of (estimate, below, above): the standard deviations from a gauge's estimate to the ends
    of its 90% interval. The errors are skewed, the more so in light rain."""

    def factor(self, estimate: Array, unevenness: Array) -> Array:
        return self.dry + self.rate * estimate + self.uneven * unevenness

    def ends_at(self, estimate: Array) -> tuple[Array, Array]:
        knots, below, above = np.array(self.ends or [(0.0, Z90, Z90)]).T
        return np.interp(estimate, knots, below), np.interp(estimate, knots, above)


def fit_intensity_law(estimate: Array, unevenness: Array, error: Array) -> IntensityLaw:
    """Fit to left-out gauges; each `error` is in standard deviations of the constant variance.

    Cases count by their rain, so that the law is right where it matters. Its shape comes from a
    Laplace likelihood, as a few cloudbursts would decide a Gaussian one, and its size from the
    mean square.
    """
    from scipy.optimize import minimize

    terms = np.column_stack([np.ones(len(error)), estimate, unevenness])
    units = np.mean(error**2) / np.where(terms.any(axis=0), terms.mean(axis=0), np.inf)
    weights = estimate + (estimate.mean() or 1.0)
    weights /= weights.sum()

    def cost(logs: Array) -> tuple[float, Array]:
        coefficients = units * np.exp(logs)
        factor = terms @ coefficients
        size = np.abs(error) / np.sqrt(factor)
        slope = (weights * (1 - size) / factor) @ terms * coefficients
        return float(weights @ (np.log(factor) + 2 * size)), slope

    fitted = units * np.exp(minimize(cost, np.full(3, -2.0), jac=True, bounds=[(-9, 3)] * 3).x)
    # By rain alone: one shower between dry gauges would otherwise inflate every interval.
    by_rain = estimate if (estimate * error).any() else None
    fitted *= np.average(error**2 / (terms @ fitted), weights=by_rain)
    calm = (unevenness < 1e-12) & (estimate == 0)
    if calm.any():  # nearly all these errors are zero, so the Laplace fit understates them
        fitted[0] = max(fitted[0], np.mean(error[calm] ** 2))
    dry, rate, uneven = fitted.tolist()
    return IntensityLaw(
        dry, rate, uneven, _interval_ends(estimate, error / np.sqrt(terms @ fitted))
    )


def _interval_ends(estimate: Array, scaled_error: Array) -> tuple[tuple[float, ...], ...]:
    """The errors' 5% and 95% points, in classes of estimate that hold equal shares of the rain."""
    order = np.argsort(estimate)[np.count_nonzero(estimate == 0) :]
    rain, scaled_error = estimate[order], scaled_error[order]
    for count in range(_MOST_CLASSES if len(rain) else 0, 0, -1):
        labels = np.minimum(count * np.cumsum(rain) / rain.sum(), count - 1).astype(int)
        if np.bincount(labels).min() >= _FEWEST_IN_A_CLASS:
            classes = (labels == label for label in range(count))
            return tuple(_class_ends(rain[cases], scaled_error[cases]) for cases in classes)
    return ()


def _class_ends(rain: Array, scaled_error: Array) -> tuple[float, ...]:
    low, high = np.quantile(scaled_error, [0.05, 0.95], weights=rain, method="inverted_cdf")
    return float(rain @ rain / rain.sum()), max(float(-low), 0.0), max(float(high), 0.0)


def _capped(closeness: Array) -> Array:
    """No gauge weighs more than the second nearest."""
    second = np.sort(closeness, axis=1)[:, -min(2, closeness.shape[1]), None]
    return np.minimum(closeness / second, 1.0)
