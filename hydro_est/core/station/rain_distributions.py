"""Distributions of an amount of rain: skewed, never negative, and read to a gauge's resolution."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from hydro_est.core.arrays import Array

_GAUGE_RESOLUTIONS_MM = (0.5, 0.254, 0.25, 0.2, 0.1)
_FINEST_RESOLUTION_MM = 0.02


@dataclass(frozen=True)
class Gamma:
    """An amount with no upper limit."""

    mean: Array
    sd: Array

    @property
    def _shape_and_scale(self) -> tuple[Array, Array]:
        return (self.mean / self.sd) ** 2, self.sd**2 / self.mean

    def quantile(self, level: float | Array) -> Array:
        shape, scale = self._shape_and_scale
        return scale * special.gammaincinv(shape, level)

    def crps(self, observed: Array) -> Array:
        shape, scale = self._shape_and_scale
        below, weighted = (special.gammainc(shape + k, observed / scale) for k in (0, 1))
        spread = scale * np.exp(-special.betaln(0.5, shape))
        return observed * (2 * below - 1) - self.mean * (2 * weighted - 1) - spread


@dataclass(frozen=True)
class Part:
    """A part of a known total. Its share is beta-distributed."""

    total: Array
    share: Array
    """The expected share, strictly between 0 and 1."""
    concentration: Array
    """Near zero, the whole total falls in one part; when large, the shares are certain."""

    @property
    def mean(self) -> Array:
        return self.total * self.share

    @property
    def sd(self) -> Array:
        return self.total * np.sqrt(self.share * (1 - self.share) / (self.concentration + 1))

    @property
    def _shapes(self) -> tuple[Array, Array]:
        return self.concentration * self.share, self.concentration * (1 - self.share)

    def quantile(self, level: float | Array) -> Array:
        return self.total * special.betaincinv(*self._shapes, level)

    def chance_of(self, reading: Array, resolution: float) -> Array:
        edges = np.clip((reading + resolution * np.array([[-0.5], [0.5]])) / self.total, 0, 1)
        below, up_to = special.betainc(*self._shapes, edges)
        return up_to - below

    def crps(self, observed: Array) -> Array:
        a, b = self._shapes
        share = np.clip(observed / self.total, 0, 1)
        below, weighted = (special.betainc(a + k, b, share) for k in (0, 1))
        spread = 2 * np.exp(special.betaln(2 * a, 2 * b) - 2 * special.betaln(a, b)) / a
        return self.total * (share * (2 * below - 1) + self.share * (1 - 2 * weighted - spread))


def interval_90(amount: Gamma | Part, resolution: float) -> tuple[Array, Array]:
    """The bounds, in readings that the gauge can give.

    They are the 5% and 95% points, unless the first reads as zero. Nothing can fall below that,
    so the interval then ends at the 90% point.
    """
    lower = resolution * np.round(amount.quantile(0.05) / resolution)
    upper = resolution * np.round(amount.quantile(np.where(lower > 0, 0.95, 0.9)) / resolution)
    return lower, upper


def gauge_resolution(totals_mm: Array) -> float:
    """The coarsest usual resolution of which nearly all wet totals are multiples."""
    wet = totals_mm[totals_mm > 0]
    for resolution in _GAUGE_RESOLUTIONS_MM if len(wet) >= 10 else ():
        if np.mean(np.abs(wet / resolution - np.round(wet / resolution)) < 1e-3) > 0.9:
            return resolution
    return _FINEST_RESOLUTION_MM
