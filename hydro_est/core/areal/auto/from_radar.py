"""One step's rain at some points from radar, adjusted to the gauges around each.

The radar gives the detail that kriging misses between gauges: its value at the point, less what
kriging makes of its values at the gauges. That is added to the kriged gauges, once for the amounts
and once for their roots.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hydro_est.core.areal.auto.neighbours import (
    Correlation,
    Neighbours,
    pieces,
    unseen_unevenness,
    weighted,
)
from hydro_est.core.areal.radar import Radar
from hydro_est.core.arrays import Array, Indices

_BLIND_SHARE, _PLAINLY_WET = 0.01, 0.25
"""A radar is blind where it sees less than this share of gauges' rain that is at least this."""


@dataclass(frozen=True)
class RadarView:
    """Where and when to look for the rain that a gauge catches: it drifts as it falls."""

    blur_km: float = 1.0
    shift_km: tuple[float, float] = (0.0, 0.0)
    lead_seconds: float = 0.0

    def at(self, radar: Radar, steps: Indices, points: Array) -> Array:
        """(steps, points) mm; NaN in the radar's gaps and beyond its edge."""
        cell = radar.x_km[1] - radar.x_km[0]
        corner = np.array([radar.x_km[0], radar.y_km[0]])
        cells = ((points + self.shift_km - corner) / cell).T[::-1]
        found = [
            ndimage.map_coordinates(grid, cells, order=1, cval=np.nan)
            for grid in self._grids(radar, steps, self.blur_km / cell)
        ]
        return np.reshape(found, (len(steps), len(points))).astype(float)

    def _grids(self, radar: Radar, steps: Indices, sigma: float) -> Iterator[Array]:
        for part in pieces(len(steps), len(radar.x_km) * len(radar.y_km)):
            grids = radar.totals(steps[part], self.lead_seconds)
            known = np.isfinite(grids)
            total, weight = (
                ndimage.gaussian_filter(one, (0, sigma, sigma))
                for one in (np.nan_to_num(grids), known.astype(np.float32))
            )
            yield from total / np.where(known, weight, np.nan)


@dataclass(frozen=True)
class RadarLaw:
    view: RadarView
    correlation: Correlation
    """Of what the radar leaves unexplained."""
    reach_km: float
    """Of the weights by which its slope is measured at each place."""
    scale: float
    """What the gauges catch for each mm of the radar's."""
    firmness: float
    """How strongly each step's slope is held to that; a variance of the roots."""
    shares: tuple[float, ...] = (0.5, 0.5, 0.0)
    """Of the fit to the roots, the fit to the amounts, and the gauges' estimate without radar."""


@dataclass(frozen=True)
class RadarTerms:
    """All are (steps, points). `variance` is NaN where the radar cannot be used.

    It needs values at the point and at some gauge around, and not the zeros of an outage.
    """

    by_roots: Array
    by_amounts: Array
    unevenness: Array
    """The variance around of what the radar leaves unexplained."""
    variance: Array

    @classmethod
    def of(
        cls, weights: "RadarWeights", rain: Array, at_gauges: Array, at_points: Array, law: RadarLaw
    ) -> "RadarTerms":
        amounts, seen = weights.around.values(rain), weights.around.values(law.scale * at_gauges)
        here, level = law.scale * at_points, weighted(weights.wide, seen)
        roots, _ = weights.fit(np.sqrt(amounts), np.sqrt(seen), np.sqrt(here), law.firmness)
        # An amount varies by twice its root times what the root does.
        linear, unevenness = weights.fit(amounts, seen, here, law.firmness * 4 * (level + 0.1))
        unevenness += unseen_unevenness(weights.wide, linear)
        caught = weighted(weights.wide, amounts)
        blind = (caught > _PLAINLY_WET) & (np.maximum(level, here) < _BLIND_SHARE * caught)
        variance = np.where(blind, np.nan, weights.variance + 0 * here)
        return cls(roots**2, linear, unevenness, variance)

    def estimates(self, without_radar: Array) -> Array:
        return np.stack([self.by_roots, self.by_amounts, without_radar], axis=-1)


@dataclass(frozen=True)
class RadarWeights:
    around: Neighbours
    kriging: Array
    variance: Array
    wide: Array

    @classmethod
    def of(cls, around: Neighbours, law: RadarLaw) -> "RadarWeights":
        return cls(around, *around.kriging(law.correlation), around.smoothing(law.reach_km))

    def fit(
        self, gauges: Array, radar: Array, here: Array, firmness: Array | float
    ) -> tuple[Array, Array]:
        """The estimate, and the variance that is left among the gauges."""
        gauges_off, radar_off = (v - weighted(self.wide, v)[..., None] for v in (gauges, radar))
        together, apart = (weighted(self.wide, radar_off * v) for v in (gauges_off, radar_off))
        slope = np.maximum((together + firmness) / (apart + firmness), 0.0)
        estimate = weighted(self.kriging, gauges) + slope * (here - weighted(self.kriging, radar))
        left = weighted(self.wide, gauges_off**2) - 2 * slope * together + slope**2 * apart
        return np.maximum(estimate, 0.0), np.maximum(left, 0.0)
