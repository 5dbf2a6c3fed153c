"""Each point's nearest gauges, and weights on those that report at each step."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hydro_est.core.arrays import Array, Indices, Mask

MOST = 24
SAME_PLACE_KM = 0.3
_ENTRIES = 1_500_000


@dataclass(frozen=True)
class Correlation:
    """Exponential, with a nugget that is a share of the sill."""

    range_km: float
    nugget: float


@dataclass(frozen=True)
class Neighbours:
    """Weights and values are (steps, points, neighbours); sums over them are (steps, points)."""

    nearest: Indices
    """(points, neighbours)."""
    offsets: Array
    """(points, neighbours, 2): km from the point to each."""
    allowed: Mask
    """(points, neighbours)."""
    reports: Mask

    @classmethod
    def of(cls, points: Array, gauges: Array, readings: Array, *, apart: bool = False) -> Self:
        """With `apart`, a gauge at the point itself is left out, as if it were hidden."""
        count = min(MOST + apart, len(gauges))
        km, nearest = KDTree(gauges).query(points, list(range(1, count + 1)))
        allowed = (km > SAME_PLACE_KM) | (not apart)
        reports = np.isfinite(readings)[:, nearest] & allowed
        return cls(nearest, gauges[nearest] - points[:, None], allowed, reports)

    def values(self, readings: Array) -> Array:
        """Of (steps, gauges) readings, with zero for NaN."""
        return np.nan_to_num(readings)[:, self.nearest]

    @cached_property
    def _patterns(self) -> tuple[Indices, Mask, Indices]:
        """The distinct pairs of a point and who reports around it, and the pair of each case."""
        _, points, count = self.reports.shape
        codes = self.reports @ (1 << np.arange(count)) + (np.arange(points) << count)
        distinct, labels = np.unique(codes, return_inverse=True)
        present = (distinct[:, None] >> np.arange(count) & 1).astype(bool)
        return distinct >> count, present, labels.reshape(codes.shape)

    def kriging(self, correlation: Correlation) -> tuple[Array, Array]:
        """Ordinary kriging's weights, and its variance for a gauge; NaN where none reports."""
        point, present, labels = self._patterns
        east, north = (km[:, :, None] - km[:, None] for km in np.moveaxis(self.offsets, -1, 0))
        apart = np.sqrt(east**2 + north**2)
        among = np.exp(apart / -correlation.range_km)
        cross = np.exp(np.linalg.norm(self.offsets, axis=-1) / -correlation.range_km)
        weights, variance = np.empty(present.shape), np.empty(len(present))
        for part in pieces(len(present), present.shape[1] ** 2):
            weights[part], variance[part] = _solve(
                among[point[part]], cross[point[part]], present[part], correlation.nugget
            )
        return weights[labels], variance[labels]

    def closeness(self, reach_km: Array | float, towards: Array | float = 0.0) -> Array:
        """(points, neighbours) weights that fade from a place `towards` km off each point."""
        km = np.linalg.norm(self.offsets - towards, axis=-1)
        return np.exp((km.min(axis=1, keepdims=True) - km) / reach_km) * self.allowed

    def smoothing(self, reach_km: float) -> Array:
        """Such weights on those that report, adding up to one."""
        point, present, labels = self._patterns
        weights = np.maximum(self.closeness(reach_km), 1e-100)[point] * present
        return (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))[labels]


def _solve(among: Array, cross: Array, present: Mask, nugget: float) -> tuple[Array, Array]:
    system = among * (present[:, :, None] & present[:, None])
    diagonal = np.arange(present.shape[1])
    system[:, diagonal, diagonal] = 1 + nugget
    cross = cross * present
    simple, level = np.moveaxis(np.linalg.solve(system, np.stack([cross, present], -1)), -1, 0)
    precision = np.where(present.any(axis=1), level.sum(axis=1), np.nan)
    short = 1 - simple.sum(axis=1)
    variance = 1 + nugget - weighted(simple, cross) + short**2 / precision
    return simple + level * (short / precision)[:, None], variance


def weighted(weights: Array, values: Array) -> Array:
    return np.einsum("...n,...n->...", weights, values)


def unseen_unevenness(weights: Array, level: Array) -> Array:
    """A lone gauge shows no differences, and two may agree by chance. This is added for them."""
    return (weighted(weights, weights) * level / 2) ** 2


def pieces(count: int, cost_of_each: int) -> Iterator[slice]:
    size = max(_ENTRIES // max(cost_of_each, 1), 1)
    return (slice(start, start + size) for start in range(0, count, size))
