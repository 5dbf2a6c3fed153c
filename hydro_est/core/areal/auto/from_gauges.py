"""One step's rain at some points, from the gauges of that step and the one before.

Kriging the square root of rain keeps one cloudburst from flooding its neighbours, but its square
is too low wherever the gauges differ. What is missing is a regression on how much they differ.
Amounts are in units of the usual wet reading, so that the same coefficients suit any step.
"""

from dataclasses import dataclass

import numpy as np

from hydro_est.core.areal.auto.neighbours import (
    Correlation,
    Neighbours,
    unseen_unevenness,
    weighted,
)
from hydro_est.core.arrays import Array

USUAL_COEFFICIENTS = (0.39, -0.19, -0.21, 0.25, -0.34)
"""Those of the Upper Main's hours of 2005 to 2013. A short record stays near them."""
_UPWIND_REACH = 0.25  # of `reach_km`
_LEAST_SHARE = 0.5  # of the squared root, which the regression may not undercut


@dataclass(frozen=True)
class GaugeLaw:
    correlation: Correlation
    reach_km: float
    """Of the weights by which the gauges' spread is measured."""
    upwind_km: tuple[float, float]
    """East and north, to where the rain of the step before tells most."""
    usual_variance: float
    """Kriging's, at the gauges that were left out to fit the coefficients."""
    coefficients: tuple[float, ...] = USUAL_COEFFICIENTS


@dataclass(frozen=True)
class GaugeTerms:
    """All are (steps, points)."""

    root: Array
    wider_root: Array
    spread: Array
    """The standard deviation of the roots around."""
    unevenness: Array
    """The variance of the amounts around."""
    variance: Array
    """Kriging's, for a sill of one."""

    @classmethod
    def of(cls, around: Neighbours, rain: Array, law: GaugeLaw) -> "GaugeTerms":
        (weights, variance), wide = around.kriging(law.correlation), around.smoothing(law.reach_km)
        amounts, roots = around.values(rain), around.values(np.sqrt(rain))
        wider_root, level = weighted(wide, roots), weighted(wide, amounts)
        return cls(
            np.maximum(weighted(weights, roots), 0.0),
            wider_root,
            np.sqrt(np.maximum(level - wider_root**2, 0.0)),
            np.maximum(weighted(wide, amounts**2) - level**2, 0.0) + unseen_unevenness(wide, level),
            variance,
        )

    def regressors(self, upwind: Array, law: GaugeLaw) -> Array:
        """Each is zero where the gauges agree, and fades towards a gauge."""
        root, spread = self.root, self.spread
        upwind = np.where(np.isnan(upwind), self.wider_root, upwind)
        terms = [
            spread,
            spread**2,
            spread * root,
            spread * upwind,
            self.wider_root - root,
        ]
        nearness = np.minimum(self.variance / law.usual_variance, 1.0)
        return np.stack(terms, axis=-1) * nearness[..., None]

    def rain(self, upwind: Array, law: GaugeLaw) -> Array:
        missing = self.regressors(upwind, law) @ np.array(law.coefficients)
        return np.maximum(self.root**2 + missing, _LEAST_SHARE * self.root**2)


def upwind_root(around: Neighbours, before: Array, law: GaugeLaw) -> Array:
    """The root of the step before, smoothed around the place upwind; NaN if none reported."""
    weights = around.closeness(_UPWIND_REACH * law.reach_km, np.array(law.upwind_km))
    total = weighted(weights, np.isfinite(before)[:, around.nearest])
    return weighted(weights, around.values(np.sqrt(before))) / np.where(total > 0, total, np.nan)
